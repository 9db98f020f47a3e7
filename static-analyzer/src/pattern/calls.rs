//! The built-in functions and casts whose results and errors a pattern can foretell.

use xcleave_atomic::words::{is_word_char, words};
use xcleave_atomic::{Atomic, AtomicType};
use xcleave_xquery::ir::{BuiltinCall, Cast, CastTarget, Expr, NodeTest};
use xcleave_xquery::{BuiltinId, Flags, ItemType, Occurrence};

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
        Some(match (call.function.id()?, &call.args[..]) {
            (BuiltinId::Exists, [items]) => self.flow(items, focus).truth(),
            (BuiltinId::Empty, [items]) => self.flow(items, focus).truth().negated(),
            (BuiltinId::Boolean, [condition]) => self.truth(condition, focus),
            (BuiltinId::Not, [condition]) => match as_call(condition) {
                Some((BuiltinId::Empty, [items])) => self.flow(items, focus).truth(),
                Some((BuiltinId::Not, [condition])) => self.truth(condition, focus),
                _ => self.truth(condition, focus).negated(),
            },
            (BuiltinId::HasWord, [input, word]) => {
                let (needles, input) = (self.needles(word)?, self.flow(input, focus));
                let is_wrong = input.some(|item| Claim::when(matches!(item, Item::Unknown)));
                let holds = input.some(|item| {
                    let fact = if item.is_node() { Fact::Word } else { Fact::ValueWord };
                    Claim::any(needles.iter().map(|needle| has_words(item, needle, fact)))
                });
                Truth { holds, fails: input.fails.or(is_wrong) }
            }
            (
                id @ (BuiltinId::Contains | BuiltinId::StartsWith | BuiltinId::EndsWith),
                [input, needle],
            ) if by_codepoint => {
                let input = self.text(input, focus);
                let is_in = |item: &Item, needle: &String| match item {
                    Item::Constant(texts) => Claim::when(
                        texts
                            .iter()
                            .any(|text| text.as_str().is_none_or(|text| text.contains(needle))),
                    ),
                    _ if id == BuiltinId::StartsWith => {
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
        if call.function.is(Flags::INFALLIBLE) {
            return self.infallible_call(call, focus).unwrap_or_else(Flow::unknown);
        }
        let Some(id) = call.function.id() else { return Flow::unknown() };
        let is_known = |item: &Item| !matches!(item, Item::Unknown);
        let otherwise = |value: Atomic| Flow::one(Item::Constant([value].into()));
        match (id, &call.args[..]) {
            (BuiltinId::Unordered, [items]) => self.flow(items, focus),
            (BuiltinId::Head, [items]) => Flow { several: Claim::NEVER, ..self.flow(items, focus) },
            (BuiltinId::ZeroOrOne, [items]) => self.flow(items, focus).expecting(|_| true),
            (BuiltinId::Data, [items]) => self.flow(items, focus).each(|item| match item {
                Item::Unknown => Flow::unknown(),
                _ => Flow::one(item.atomized()),
            }),
            (BuiltinId::String, [item]) => {
                let item = self.flow(item, focus).expecting(is_known);
                item.each(|item| Flow::one(Item::String(item.place())))
                    .or(otherwise(Atomic::string("")))
            }
            (BuiltinId::Number, [item]) => {
                let item = self.flow(item, focus).expecting(is_known);
                item.each(|item| Flow::one(Item::Number(item.place())))
                    .or(otherwise(f64::NAN.into()))
            }
            _ => Flow::unknown(),
        }
    }

    /// A call that fails only where an argument does, or does not convert. `None` for types that a pattern does not know.
    fn infallible_call(&mut self, call: &'a BuiltinCall, focus: &Item) -> Option<Flow> {
        use AtomicType::{AnyAtomic, AnyUri, Integer, String};
        let result = call.function.result();
        let item = match (&result.item, result.occurrence) {
            (ItemType::Atomic(Integer), Occurrence::One) => Item::Number(None),
            (ItemType::Atomic(String | AnyUri), Occurrence::One) => Item::String(None),
            _ => return None,
        };
        let mut fails = Vec::new();
        for (index, argument) in call.args.iter().enumerate() {
            let (param, flow) = (call.function.param(index), self.flow(argument, focus));
            let converted = match (&param.item, param.occurrence) {
                (ItemType::Any, Occurrence::Any) => flow,
                (ItemType::Node(NodeTest::Any), Occurrence::Optional) => {
                    flow.expecting(Item::is_node)
                }
                (ItemType::Atomic(String | AnyAtomic), Occurrence::Optional) => {
                    flow.expecting(Item::is_text)
                }
                _ => return None,
            };
            fails.push(converted.fails);
        }
        Some(Flow::one(item).failing(Claim::any(fails)))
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
