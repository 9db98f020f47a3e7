//! The functions on strings. A result that is a part of its argument is not copied.

use std::borrow::Cow;
use std::rc::Rc;

use memchr::memmem::Finder;
use xcleave_xquery::regex::{self, CompiledRegex};
use xcleave_xquery::{BuiltinId as Id, Column, Item, Values, text};

use super::Evaluator;
use super::functions::one_each;
use crate::kernel::Kernel;
use crate::vector::{Vector, row_of, simplified};

/// Whether an argument may be the empty sequence, which then counts as the empty string.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Presence {
    Optional,
    Required,
}

/// Where each needle first stands in its text. Most often all rows have the same needle, which is prepared once.
fn occurrences<'t>(texts: &'t [&str], needles: &'t [&str]) -> impl Iterator<Item = Option<usize>> {
    let mut prepared: Option<Finder<'t>> = None;
    texts.iter().zip(needles).map(move |(text, needle)| {
        prepared.take_if(|finder| !std::ptr::eq(finder.needle(), needle.as_bytes()));
        prepared.get_or_insert_with(|| Finder::new(needle.as_bytes())).find(text.as_bytes())
    })
}

impl<'a> Evaluator<'_, 'a> {
    /// An argument of the type `xs:string`.
    fn string_argument(&mut self, arg: &'a Kernel, presence: Presence) -> Option<Vec<&'a str>> {
        let Column { offsets, values } = self.column(arg)?;
        let is_text = |item: &Item| item.as_atomic().is_some_and(|it| it.as_str().is_some());
        let are_texts = match &values {
            Values::Strings(_) | Values::Untyped(_) => true,
            Values::Items(items) => items.iter().all(is_text),
            other => other.is_empty(),
        };
        (are_texts && (offsets.is_none() || presence == Presence::Optional)).then_some(())?;
        one_each(&offsets, self.cast_to_texts(values)?, "")
    }

    /// An argument of the type `xs:anyAtomicType?`, as strings.
    fn any_argument(&mut self, arg: &'a Kernel) -> Option<Vec<&'a str>> {
        let Column { offsets, values } = self.column(arg)?;
        one_each(&offsets, self.cast_to_texts(values)?, "")
    }

    /// An argument of the type `xs:double`.
    fn double_argument(&mut self, arg: &'a Kernel) -> Option<Vec<f64>> {
        match self.column(arg).filter(|column| column.offsets.is_none())?.values {
            Values::Integers(all) => Some(all.into_iter().map(|it| it as f64).collect()),
            values => values.into_items().map(|item| item.as_atomic()?.as_f64()).collect(),
        }
    }

    /// A string that may be left out of a call, for each row.
    fn later_argument(&mut self, arg: Option<&'a Kernel>) -> Option<Vec<&'a str>> {
        match arg {
            Some(arg) => self.string_argument(arg, Presence::Required),
            None => Some(vec![""; self.rows()]),
        }
    }

    pub(super) fn call_on_strings(&mut self, id: Id, args: &'a [Kernel]) -> Option<Vector<'a>> {
        let mut made = self.text_builder(self.rows());
        match (id, args) {
            (Id::String, [only]) => return Some(Values::Strings(self.any_argument(only)?).into()),
            (Id::Concat, _) => {
                let parts =
                    args.iter().map(|arg| self.any_argument(arg)).collect::<Option<Vec<_>>>()?;
                (0..self.rows())
                    .try_for_each(|row| made.join(parts.iter().map(|part| part[row])))?;
            }
            (Id::StringJoin, [values, rest @ ..]) => {
                let Column { offsets, values } = self.column(values)?;
                let texts = self.cast_to_texts(values)?;
                for (row, separator) in self.later_argument(rest.first())?.into_iter().enumerate() {
                    match &texts[row_of(&offsets, row)] {
                        [only] => made.push(only),
                        all => made.join(all.iter().flat_map(|&text| [separator, text]).skip(1))?,
                    }
                }
            }
            (Id::NormalizeSpace | Id::UpperCase | Id::LowerCase, [only]) => {
                for text in self.string_argument(only, Presence::Optional)? {
                    match match id {
                        Id::UpperCase => text.to_uppercase().into(),
                        Id::LowerCase => text.to_lowercase().into(),
                        _ => text::normalize_space(text),
                    } {
                        Cow::Borrowed(text) => made.push(text),
                        Cow::Owned(text) => made.join([&*text])?,
                    }
                }
            }
            (_, [first, rest @ ..]) => {
                let texts = self.string_argument(first, Presence::Optional)?;
                return self.inspect(id, &texts, rest);
            }
            _ => return None,
        }
        Some(Values::Strings(self.finish_texts(made)).into())
    }

    /// The functions that make no new text. `args` are those after the first.
    fn inspect(&mut self, id: Id, texts: &[&'a str], args: &'a [Kernel]) -> Option<Vector<'a>> {
        let values = match (id, args) {
            (Id::StringLength, []) => {
                Values::Integers(texts.iter().map(|it| it.chars().count() as i64).collect())
            }
            (Id::Substring, [start, length @ ..]) => {
                let starts = self.double_argument(start)?;
                let lengths =
                    length.iter().map(|it| self.double_argument(it)).collect::<Option<Vec<_>>>()?;
                let part = |(row, text): (usize, &&'a str)| {
                    let length = lengths.first().map(|lengths| lengths[row]);
                    text::characters(text, text::selected_indexes(starts[row], length))
                };
                Values::Strings(texts.iter().enumerate().map(part).collect())
            }
            (Id::Matches, _) => {
                let mut found = Vec::with_capacity(texts.len());
                self.with_patterns(texts, args, |text, pattern| {
                    pattern.is_match(text).ok().map(|is_match| found.push(is_match))
                })?;
                Values::Booleans(found)
            }
            (Id::Tokenize, _) => return self.tokenize(texts, args),
            (_, [needles]) => {
                let needles = self.string_argument(needles, Presence::Optional)?;
                let (pairs, found) = (texts.iter().zip(&needles), occurrences(texts, &needles));
                match id {
                    Id::Contains => Values::Booleans(found.map(|at| at.is_some()).collect()),
                    Id::StartsWith => {
                        Values::Booleans(pairs.map(|(it, start)| it.starts_with(start)).collect())
                    }
                    Id::EndsWith => {
                        Values::Booleans(pairs.map(|(it, end)| it.ends_with(end)).collect())
                    }
                    Id::SubstringBefore => Values::Strings(
                        pairs.zip(found).map(|((it, _), at)| &it[..at.unwrap_or(0)]).collect(),
                    ),
                    Id::SubstringAfter => {
                        let after = |((text, needle), at): ((&&'a str, &&str), Option<usize>)| {
                            at.map_or("", |at| &text[at + needle.len()..])
                        };
                        Values::Strings(pairs.zip(found).map(after).collect())
                    }
                    _ => return None,
                }
            }
            _ => return None,
        };
        Some(values.into())
    }

    fn tokenize(&mut self, texts: &[&'a str], args: &'a [Kernel]) -> Option<Vector<'a>> {
        let (mut tokens, mut offsets, most) = (Vec::new(), vec![0], self.most_items);
        let mut end_row = |count: usize| (count <= most).then(|| offsets.push(count as u32));
        if args.is_empty() {
            for text in texts {
                tokens.extend(text::words(text));
                end_row(tokens.len())?;
            }
        } else {
            self.with_patterns(texts, args, |text, pattern| {
                pattern.tokenize(text, |token| tokens.push(token)).ok()?;
                end_row(tokens.len())
            })?;
        }
        Some(Column { offsets: simplified(offsets), values: Values::Strings(tokens) }.into())
    }

    /// Visits each text with its regular expression. `args` are the pattern and perhaps the flags.
    fn with_patterns(
        &mut self,
        texts: &[&'a str],
        args: &'a [Kernel],
        mut visit: impl FnMut(&'a str, &CompiledRegex) -> Option<()>,
    ) -> Option<()> {
        let (sources, flags) =
            (self.later_argument(args.first())?, self.later_argument(args.get(1))?);
        let mut last: Option<((&str, &str), Rc<CompiledRegex>)> = None;
        for (text, written) in texts.iter().zip(sources.into_iter().zip(flags)) {
            let pattern = match last.take() {
                Some((known, pattern)) if known == written => pattern,
                _ => regex::compiled(written.0, written.1).ok()?,
            };
            visit(text, &pattern)?;
            last = Some((written, pattern));
        }
        Some(())
    }
}
