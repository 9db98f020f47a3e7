//! Takes the repeated tags off a file of a split. They are found by structure and not by offset, so the
//! file may have been edited, or written anew by another program.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Arc;

use xcleave_xml::Declaration;
use xcleave_xml::chars::trim;
use xcleave_xml::dtd::Dtd;
use xcleave_xml::input::{Charset, Input, Inserted, Rewriter};
use xcleave_xml::lexer::{Lexeme, lexemes};
use xcleave_xml::scan::{StartTag, declared_prefix};

use super::doctype::DoctypeCheck;
use super::header_copies::HeaderCopy;
use super::header_versions::{FirstHeader, KnownHeader};
use super::{Header, end_tag, value_of};

/// Marks the end tag of an ancestor that an edit has left as `<a/>`. The file has no such bytes.
const MADE_UP: Lexeme = Lexeme::Broken;

/// The start tags that were open at the two ends of a file when it was made.
#[derive(Clone, Copy, Debug)]
pub struct RepeatedTags<'a> {
    /// None for the first file.
    pub before: &'a [String],
    /// None for the last.
    pub after: &'a [String],
    /// How many of those before it are followed by their level of the header.
    pub header_levels: usize,
}

/// Why a file cannot be joined.
#[derive(Debug)]
pub enum JoinError {
    /// The output failed.
    Write(io::Error),
    /// An edit does not fit the neighbours. The text reads on from the name of the file.
    Misfit(String),
}

impl From<io::Error> for JoinError {
    fn from(error: io::Error) -> Self {
        Self::Write(error)
    }
}

/// What the files so far mean for the next.
#[derive(Default)]
pub struct JoinState {
    /// The start tags that are open in the document, and that may stay open after the present file.
    open: Vec<String>,
    /// The DOCTYPE, comments and instructions before the root of the first file, and its DTD.
    prolog: Vec<String>,
    dtd: Arc<Dtd>,
    /// The header while the first file is read, and after it.
    first_header: Option<FirstHeader>,
    header: Option<KnownHeader>,
}

impl JoinState {
    /// The state before the first file of a split that repeats `header`. That file had this many `records`.
    pub fn new(header: Option<Header>, records: u64) -> Self {
        let first_header = header.map(|header| FirstHeader::new(header, records));
        Self { first_header, ..Self::default() }
    }
}

/// Appends what one well-formed file owns to the document.
pub struct Joiner<'a, W> {
    rewriter: Rewriter<W>,
    /// Whether the file is in another encoding than the document.
    is_recoded: bool,
    /// See [`RepeatedTags`].
    before: &'a [String],
    after: &'a [String],
    open: &'a mut Vec<String>,
    prolog: &'a mut Vec<String>,
    has_root: bool,
    /// The DTD of the file and that of the document, until its DOCTYPE has come.
    dtds: Option<DoctypeCheck>,
    /// The same from then on, if that DOCTYPE is not the document's.
    doctype_check: Option<DoctypeCheck>,
    first_header: Option<&'a mut FirstHeader>,
    /// Until nothing that follows can be mistaken for it.
    header_copy: Option<HeaderCopy<'a>>,
    /// Blanks that go with the copy of the header, if more of that follows.
    blanks: String,
    depth: usize,
    /// How many of the repeated start tags have come.
    repeated: usize,
    /// The end tags that may be the artificial ones, with the blanks after them.
    held: Vec<(Lexeme, String)>,
}

impl<'a, W: Write> Joiner<'a, W> {
    /// Prepares to add `input`, which has this `dtd`, to a document in `charset`.
    pub fn new(
        input: &Input,
        dtd: &Arc<Dtd>,
        RepeatedTags { before, after, header_levels }: RepeatedTags<'a>,
        state: &'a mut JoinState,
        charset: Charset,
        out: W,
    ) -> io::Result<Self> {
        let is_recoded = input.charset() != charset;
        let rewriter =
            if is_recoded { Rewriter::new(out, charset) } else { input.rewriter(out)? };
        if before.is_empty() {
            state.dtd = Arc::clone(dtd);
        } else if let Some(first) = state.first_header.take() {
            state.header = Some(first.finish());
        }
        Ok(Self {
            rewriter,
            is_recoded,
            before,
            after,
            open: &mut state.open,
            prolog: &mut state.prolog,
            has_root: false,
            dtds: Some(DoctypeCheck::new(Arc::clone(dtd), Arc::clone(&state.dtd))),
            doctype_check: None,
            first_header: state.first_header.as_mut(),
            header_copy: state.header.as_ref().map(|it| HeaderCopy::new(it, header_levels)),
            blanks: String::new(),
            depth: 0,
            repeated: 0,
            held: Vec::new(),
        })
    }

    /// Takes the next range of the file, which ends where markup starts.
    pub fn feed(&mut self, text: &str) -> Result<(), JoinError> {
        // Where the lexemes start that are to be kept and have not been written.
        let (mut start, mut end) = (0, 0);
        for (kind, lexeme) in lexemes(text) {
            end += lexeme.len();
            if !self.has_root {
                self.take_prolog(kind, lexeme)?;
            }
            self.first_header.iter_mut().for_each(|header| header.take(kind, lexeme));
            if self.header_copy.is_some() {
                let before = std::mem::replace(&mut start, end - lexeme.len());
                self.keep(&text[before..start])?;
                start += self.take_header(kind, lexeme)?;
                if start == end {
                    continue;
                }
            }
            if self.repeated == self.before.len()
                && let Some(check) = &mut self.doctype_check
            {
                check.take(kind, lexeme).map_err(JoinError::Misfit)?;
            }
            if self.repeated < self.before.len() {
                self.take_repeated(kind, lexeme)?;
                start = end;
            } else if self.may_be_artificial(kind, lexeme) {
                self.keep(&text[start..end - lexeme.len()])?;
                if kind == Lexeme::EmptyTag {
                    self.release()?;
                    self.note_start(&as_start_tag(lexeme));
                }
                self.depth -= usize::from(kind != Lexeme::Text);
                self.held.push((kind, lexeme.into()));
                start = end;
            } else {
                self.release()?;
                match kind {
                    Lexeme::StartTag => self.note_start(lexeme),
                    Lexeme::EndTag => self.depth -= 1,
                    _ => {}
                }
            }
        }
        Ok(self.keep(&text[start..])?)
    }

    /// Drops the artificial end tags.
    pub fn finish(mut self) -> Result<(), JoinError> {
        let count = self.after.len();
        if self.held.iter().filter(|(kind, _)| *kind != Lexeme::Text).count() != count {
            let tags: String = self.after.iter().rev().map(|tag| end_tag(tag)).collect();
            return Err(JoinError::Misfit(format!(
                "must end with `{tags}`, because the next part goes on inside"
            )));
        }
        for (kind, lexeme) in std::mem::take(&mut self.held) {
            if kind != MADE_UP {
                self.rewriter.skip(lexeme.as_bytes())?;
            }
            if kind == Lexeme::EmptyTag {
                self.rewriter.insert(&as_start_tag(&lexeme), Inserted::Attributes)?;
            }
        }
        self.open.truncate(count);
        self.rewriter.finish()?;
        Ok(())
    }

    fn may_be_artificial(&self, kind: Lexeme, lexeme: &str) -> bool {
        match kind {
            Lexeme::EndTag => self.depth <= self.after.len() && self.follows_held(),
            Lexeme::EmptyTag => self.depth + 1 == self.after.len(),
            Lexeme::Text => !self.held.is_empty() && trim(lexeme).is_empty(),
            _ => false,
        }
    }

    /// Whether an end tag here is the first of the artificial ones, or comes straight after another.
    fn follows_held(&self) -> bool {
        self.depth == self.after.len() || !self.held.is_empty()
    }

    /// The end tags that were held are real, since something follows them.
    fn release(&mut self) -> io::Result<()> {
        for (kind, lexeme) in std::mem::take(&mut self.held) {
            match kind {
                MADE_UP => self.rewriter.insert(&lexeme, Inserted::Name)?,
                _ => self.keep(&lexeme)?,
            }
        }
        Ok(())
    }

    fn note_start(&mut self, tag: &str) {
        if self.depth < self.after.len() {
            self.open.truncate(self.depth);
            self.open.push(tag.into());
        }
        self.depth += 1;
    }

    fn keep(&mut self, text: &str) -> io::Result<()> {
        if self.is_recoded {
            self.rewriter.insert(text, Inserted::Markup)
        } else {
            self.rewriter.copy(text.as_bytes())
        }
    }

    /// Only the prolog of the first file goes into the document, so no other may bring anything of its own.
    fn take_prolog(&mut self, kind: Lexeme, lexeme: &str) -> Result<(), JoinError> {
        match kind {
            Lexeme::StartTag | Lexeme::EmptyTag => self.has_root = true,
            _ if kind == Lexeme::Text || Declaration::starts(lexeme.as_bytes()) => {}
            _ if self.before.is_empty() => self.prolog.push(lexeme.into()),
            _ if self.prolog.iter().any(|known| known == lexeme) => {}
            Lexeme::Doctype => self.doctype_check = self.dtds.take(),
            _ => {
                let found = excerpt(lexeme);
                return Err(JoinError::Misfit(format!(
                    "has `{found}` before its root element, and the first part does not"
                )));
            }
        }
        Ok(())
    }

    /// Takes the start of a lexeme that belongs to the copy of the header, or may do so, and gives its length.
    fn take_header(&mut self, kind: Lexeme, lexeme: &str) -> Result<usize, JoinError> {
        if self.depth < self.repeated {
            self.header_copy = None;
        }
        let Some((copy, level)) = self.header_copy.as_mut().zip(self.repeated.checked_sub(1))
        else {
            return Ok(0);
        };
        let mut gap = 0;
        if !copy.has_ended() {
            if copy.take(level, kind, lexeme).map_err(JoinError::Misfit)? {
                self.rewriter.skip(std::mem::take(&mut self.blanks).as_bytes())?;
                self.rewriter.skip(lexeme.as_bytes())?;
                return Ok(lexeme.len());
            }
            if self.repeated < self.before.len() {
                return Ok(0);
            }
            if kind == Lexeme::Text && trim(lexeme).is_empty() {
                self.blanks.push_str(lexeme);
                return Ok(lexeme.len());
            }
            gap = copy.end(&[&self.blanks, lexeme].concat()).map_err(JoinError::Misfit)?;
        }
        if !copy.check(kind, lexeme).map_err(JoinError::Misfit)? {
            self.header_copy = None;
        }
        let blanks = std::mem::take(&mut self.blanks);
        let (own, rest) = blanks.split_at(gap.min(blanks.len()));
        let taken = gap - own.len();
        self.rewriter.skip([own, &lexeme[..taken]].concat().as_bytes())?;
        self.keep(rest)?;
        Ok(taken)
    }

    fn take_repeated(&mut self, kind: Lexeme, lexeme: &str) -> Result<(), JoinError> {
        let is_tag = matches!(kind, Lexeme::StartTag | Lexeme::EmptyTag);
        if !is_tag && (self.repeated == 0 || trim(lexeme).is_empty()) {
            return Ok(self.rewriter.skip(lexeme.as_bytes())?);
        }
        let (present, original) = (&self.open[self.repeated], &self.before[self.repeated]);
        let is_innermost = self.repeated + 1 == self.before.len();
        if !(is_tag
            && (kind == Lexeme::StartTag || is_innermost)
            && stands_for(lexeme, present, original))
        {
            let (expected, found) = (self.open.concat(), excerpt(lexeme));
            return Err(JoinError::Misfit(format!(
                "must start with `{expected}`, which the parts before it leave open, but has `{found}` there"
            )));
        }
        self.rewriter.skip(lexeme.as_bytes())?;
        self.repeated += 1;
        self.depth += 1;
        if kind == Lexeme::EmptyTag {
            self.depth -= 1;
            let end = end_tag(lexeme);
            match self.repeated == self.after.len() {
                true => self.held.push((MADE_UP, end)),
                false => self.rewriter.insert(&end, Inserted::Name)?,
            }
        }
        Ok(())
    }
}

fn excerpt(lexeme: &str) -> String {
    lexeme.chars().take(80).collect()
}

fn as_start_tag(empty_tag: &str) -> String {
    format!("{}>", empty_tag.trim_end_matches("/>"))
}

/// Whether `copy` can be dropped for the tag that is `present` in the document: it brings no edit of its
/// own, and no namespace that would go missing.
fn stands_for(copy: &str, present: &str, original: &str) -> bool {
    if copy == present {
        return true;
    }
    let read = |tag| {
        let tag = StartTag::at_start_of(tag);
        let attributes =
            tag.attributes().map(|attribute| (attribute.name, value_of(attribute.value)));
        let (namespaces, others): (BTreeMap<_, _>, _) =
            attributes.partition(|(name, _)| declared_prefix(name).is_some());
        (namespaces, (tag.name(), others))
    };
    let ((declared, copy), (in_scope, present)) = (read(copy), read(present));
    let has_same_default = declared.get("xmlns") == in_scope.get("xmlns");
    let is_unedited = copy == present || copy.0 == present.0 && copy == read(original).1;
    is_unedited
        && has_same_default
        && declared.iter().all(|(name, uri)| in_scope.get(name) == Some(uri))
}
