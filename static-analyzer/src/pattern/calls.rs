//! The built-in functions and casts whose results and errors a pattern can foretell.

use xcleave_atomic::words::{is_word_char, words};
use xcleave_atomic::{Atomic, AtomicType};
use xcleave_xquery::ir::{BuiltinCall, Cast, CastTarget, Expr};

use super::claim::Claim;
use super::flow::Analysis;
use super::item::{Flow, Item, Truth, has};
use super::{Fact, Numeral};
use crate::build::as_call;

/// The most words that one search asks the index for, and the most strings that it may be a search for.
const MOST_WORDS: usize = 8;
const MOST_NEEDLES: usize = 32;

impl<'a> Analysis<'a> {
    /// The truth of a call, if it is of a function that tests something.
    pub fn test(&mut self, call: &'a BuiltinCall, focus: &Item) -> Option<Truth> {
        let by_codepoint = call.statics.default_collation.is_codepoint();
        Some(match (call.function.name(), &call.args[..]) {
            ("fn:true", []) => Truth::sure(Claim::ALWAYS),
            ("fn:false", []) => Truth::sure(Claim::NEVER),
            ("fn:exists", [items]) => self.flow(items, focus).truth(),
            ("fn:empty", [items]) => self.flow(items, focus).truth().negated(),
            ("fn:boolean", [condition]) => self.truth(condition, focus),
            ("fn:not", [condition]) => match as_call(condition) {
                Some(("fn:empty", [items])) => self.flow(items, focus).truth(),
                Some(("fn:not", [condition])) => self.truth(condition, focus),
                _ => self.truth(condition, focus).negated(),
            },
            ("xcleave:has-word", [input, word]) => {
                let (needles, input) = (self.needles(word)?, self.flow(input, focus));
                let is_wrong = input.some(|item| Claim::when(matches!(item, Item::Unknown)));
                let holds = input.some(|item| {
                    let fact = if item.is_node() { Fact::Word } else { Fact::ValueWord };
                    Claim::any(needles.iter().map(|needle| has_words(item, needle, fact)))
                });
                Truth { holds, fails: input.fails.or(is_wrong) }
            }
            (name @ ("fn:contains" | "fn:starts-with" | "fn:ends-with"), [input, needle])
                if by_codepoint =>
            {
                let input = self.text(input, focus);
                let is_in = |item: &Item, needle: &String| match item {
                    Item::Constant(texts) => Claim::when(
                        texts
                            .iter()
                            .any(|text| text.as_str().is_none_or(|text| text.contains(needle))),
                    ),
                    _ if name == "fn:starts-with" => {
                        has(&item.place(), Fact::StartsWith(needle.clone()))
                    }
                    // The first and the last word may be the ends of longer ones.
                    _ => has_words(item, needle.trim_matches(is_word_char), Fact::ValueWord),
                };
                // No node at all holds the empty string too.
                let needles =
                    self.needles(needle).filter(|needles| !needles.contains(&String::new()));
                let holds = needles.map_or(Claim::ALWAYS, |needles| {
                    input.some(|item| Claim::any(needles.iter().map(|needle| is_in(item, needle))))
                });
                Truth { holds, fails: input.fails.or(self.text(needle, focus).fails) }
            }
            _ => return None,
        })
    }

    pub fn call(&mut self, call: &'a BuiltinCall, focus: &Item) -> Flow {
        if let Some(truth) = self.test(call, focus) {
            return Flow::one(Item::Boolean).failing(truth.fails);
        }
        let is_known = |item: &Item| !matches!(item, Item::Unknown);
        let otherwise = |value: Atomic| Flow::one(Item::Constant([value].into()));
        match (call.function.name(), &call.args[..]) {
            ("fn:unordered", [items]) => self.flow(items, focus),
            ("fn:head", [items]) => Flow { several: Claim::NEVER, ..self.flow(items, focus) },
            ("fn:zero-or-one", [items]) => self.flow(items, focus).expecting(|_| true),
            ("fn:count", [items]) => {
                Flow::one(Item::Number(None)).failing(self.flow(items, focus).fails)
            }
            ("fn:data", [items]) => self.flow(items, focus).each(|item| match item {
                Item::Unknown => Flow::unknown(),
                _ => Flow::one(item.atomized()),
            }),
            ("fn:string", [item]) => {
                let item = self.flow(item, focus).expecting(is_known);
                item.each(|item| Flow::one(Item::String(item.place())))
                    .or(otherwise(Atomic::string("")))
            }
            ("fn:number", [item]) => {
                let item = self.flow(item, focus).expecting(is_known);
                item.each(|item| Flow::one(Item::Number(item.place())))
                    .or(otherwise(f64::NAN.into()))
            }
            ("fn:name" | "fn:local-name" | "fn:namespace-uri", [node]) => {
                Flow::one(Item::String(None))
                    .failing(self.flow(node, focus).expecting(Item::is_node).fails)
            }
            ("fn:string-length", [text]) => {
                Flow::one(Item::Number(None)).failing(self.text(text, focus).fails)
            }
            (
                "fn:normalize-space" | "fn:lower-case" | "fn:upper-case" | "fn:concat",
                texts @ [_, ..],
            ) => {
                let fails = Claim::any(texts.iter().map(|text| self.text(text, focus).fails));
                Flow::one(Item::String(None)).failing(fails)
            }
            _ => Flow::unknown(),
        }
    }

    pub fn cast(&mut self, cast: &'a Cast, focus: &Item) -> Flow {
        let numeral = match cast.target {
            _ if !cast.allows_empty => return Flow::unknown(),
            CastTarget::Atomic(AtomicType::Integer) => Some(Numeral::Integer),
            CastTarget::Atomic(AtomicType::Decimal) => Some(Numeral::Decimal),
            CastTarget::Atomic(AtomicType::Double) => Some(Numeral::Double),
            CastTarget::Atomic(AtomicType::String) => None,
            _ => return Flow::unknown(),
        };
        self.text(&cast.operand, focus).each(|item| match (numeral, item.place()) {
            (Some(numeral), place) => {
                let is_wrong = has(&place, Fact::IsNot(numeral));
                Flow::one(Item::Number(place)).failing(is_wrong)
            }
            (None, place) => Flow::one(Item::String(place)),
        })
    }

    /// An argument of the type `xs:string?`.
    fn text(&mut self, argument: &'a Expr, focus: &Item) -> Flow {
        self.flow(argument, focus).expecting(Item::is_text)
    }

    /// The strings of which an argument is exactly one.
    fn needles(&mut self, argument: &'a Expr) -> Option<Vec<String>> {
        let values = self.one_of(argument).filter(|values| values.len() <= MOST_NEEDLES)?;
        values.iter().map(|value| value.as_str().map(String::from)).collect()
    }
}

fn has_words(item: &Item, text: &str, fact: fn(String) -> Fact) -> Claim {
    Claim::all(words(text).take(MOST_WORDS).map(|word| has(&item.place(), fact(word.into()))))
}
