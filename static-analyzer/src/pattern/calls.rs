//! The built-in functions and casts whose results and errors a pattern can predict.

use xcleave_atomic::words::{is_word_char, words};
use xcleave_atomic::{Atomic, AtomicType};
use xcleave_xquery::ir::{BuiltinCall, Cast, CastTarget, Expr, NodeTest};
use xcleave_xquery::{BuiltinId, Flags, ItemType, Occurrence};

use super::constraint::Constraint;
use super::exprs::PatternAnalysis;
use super::values::{ItemInfo, SequenceInfo, TruthInfo, has};
use super::{Fact, Numeral};
use crate::build::as_call;

/// The most words that one search asks the index for, and the most strings that it may be a search for.
const MOST_WORDS: usize = 8;
const MOST_NEEDLES: usize = 32;

impl<'a> PatternAnalysis<'a> {
    /// The truth of a call, if it is of a function that tests something.
    pub fn test(&mut self, call: &'a BuiltinCall, focus: &ItemInfo) -> Option<TruthInfo> {
        let by_codepoint = call.statics.default_collation.is_codepoint();
        Some(match (call.function.id()?, &call.args[..]) {
            (BuiltinId::Exists, [items]) => self.sequence(items, focus).truth(),
            (BuiltinId::Empty, [items]) => self.sequence(items, focus).truth().negated(),
            (BuiltinId::Boolean, [condition]) => self.truth(condition, focus),
            (BuiltinId::Not, [condition]) => match as_call(condition) {
                Some((BuiltinId::Empty, [items])) => self.sequence(items, focus).truth(),
                Some((BuiltinId::Not, [condition])) => self.truth(condition, focus),
                _ => self.truth(condition, focus).negated(),
            },
            (BuiltinId::HasWord, [input, word]) => {
                let (needles, input) = (self.needles(word)?, self.sequence(input, focus));
                let is_wrong = input.some(|item| Constraint::when(!item.is_known()));
                let holds = input.some(|item| {
                    let fact = if item.is_node() { Fact::Word } else { Fact::ValueWord };
                    Constraint::any(needles.iter().map(|needle| has_words(item, needle, fact)))
                });
                TruthInfo { holds, fails: input.fails.or(is_wrong) }
            }
            (
                id @ (BuiltinId::Contains | BuiltinId::StartsWith | BuiltinId::EndsWith),
                [input, needle],
            ) if by_codepoint => {
                let input = self.text(input, focus);
                let is_in = |item: &ItemInfo, needle: &String| match item {
                    ItemInfo::Constant(texts) => {
                        let may_hold =
                            |text: &Atomic| text.as_str().is_none_or(|it| it.contains(needle));
                        Constraint::when(texts.iter().any(may_hold))
                    }
                    _ if id == BuiltinId::StartsWith => {
                        has(&item.origin(), Fact::StartsWith(needle.clone()))
                    }
                    // The first and the last word may be the ends of longer ones.
                    _ => has_words(item, needle.trim_matches(is_word_char), Fact::ValueWord),
                };
                // No node at all holds the empty string too.
                let needles =
                    self.needles(needle).filter(|needles| !needles.contains(&String::new()));
                let holds = needles.map_or(Constraint::ALWAYS, |needles| {
                    input.some(|item| {
                        Constraint::any(needles.iter().map(|needle| is_in(item, needle)))
                    })
                });
                TruthInfo { holds, fails: input.fails.or(self.text(needle, focus).fails) }
            }
            _ => return None,
        })
    }

    pub fn call(&mut self, call: &'a BuiltinCall, focus: &ItemInfo) -> SequenceInfo {
        if let Some(truth) = self.test(call, focus) {
            return SequenceInfo::one(ItemInfo::Boolean).failing(truth.fails);
        }
        if call.function.is(Flags::INFALLIBLE) {
            return self.infallible_call(call, focus).unwrap_or_else(SequenceInfo::unknown);
        }
        let Some(id) = call.function.id() else { return SequenceInfo::unknown() };

        let otherwise = |value: Atomic| SequenceInfo::one(ItemInfo::Constant([value].into()));
        match (id, &call.args[..]) {
            (BuiltinId::Unordered, [items]) => self.sequence(items, focus),
            (BuiltinId::Head, [items]) => {
                SequenceInfo { several: Constraint::NEVER, ..self.sequence(items, focus) }
            }
            (BuiltinId::ZeroOrOne, [items]) => self.sequence(items, focus).expecting(|_| true),
            (BuiltinId::Data, [items]) => self.sequence(items, focus).each(|item| match item {
                ItemInfo::Unknown => SequenceInfo::unknown(),
                _ => SequenceInfo::one(item.atomized()),
            }),
            (BuiltinId::String, [item]) => {
                let item = self.sequence(item, focus).expecting(ItemInfo::is_known);
                item.each(|item| SequenceInfo::one(ItemInfo::String(item.origin())))
                    .or(otherwise(Atomic::string("")))
            }
            (BuiltinId::Number, [item]) => {
                let item = self.sequence(item, focus).expecting(ItemInfo::is_known);
                item.each(|item| SequenceInfo::one(ItemInfo::Number(item.origin())))
                    .or(otherwise(f64::NAN.into()))
            }
            _ => SequenceInfo::unknown(),
        }
    }

    /// A call that fails only where an argument does, or does not convert. `None` for types that a pattern does not know.
    fn infallible_call(&mut self, call: &'a BuiltinCall, focus: &ItemInfo) -> Option<SequenceInfo> {
        use AtomicType::{AnyAtomic, AnyUri, Integer, String};
        let result = call.function.result();
        let item = match (&result.item, result.occurrence) {
            (ItemType::Atomic(Integer), Occurrence::One) => ItemInfo::Number(None),
            (ItemType::Atomic(String | AnyUri), Occurrence::One) => ItemInfo::String(None),
            _ => return None,
        };
        let mut fails = Vec::new();
        for (index, argument) in call.args.iter().enumerate() {
            let (param, sequence) = (call.function.param(index), self.sequence(argument, focus));
            let converted = match (&param.item, param.occurrence) {
                (ItemType::Any, Occurrence::Any) => sequence,
                (ItemType::Node(NodeTest::Any), Occurrence::Optional) => {
                    sequence.expecting(ItemInfo::is_node)
                }
                (ItemType::Atomic(String | AnyAtomic), Occurrence::Optional) => {
                    sequence.expecting(ItemInfo::is_text)
                }
                _ => return None,
            };
            fails.push(converted.fails);
        }
        Some(SequenceInfo::one(item).failing(Constraint::any(fails)))
    }

    pub fn cast(&mut self, cast: &'a Cast, focus: &ItemInfo) -> SequenceInfo {
        let numeral = match cast.target {
            _ if !cast.allows_empty => return SequenceInfo::unknown(),
            CastTarget::Atomic(AtomicType::Integer) => Some(Numeral::Integer),
            CastTarget::Atomic(AtomicType::Decimal) => Some(Numeral::Decimal),
            CastTarget::Atomic(AtomicType::Double) => Some(Numeral::Double),
            CastTarget::Atomic(AtomicType::String) => None,
            _ => return SequenceInfo::unknown(),
        };
        self.text(&cast.operand, focus).each(|item| match (numeral, item.origin()) {
            (Some(numeral), origin) => {
                let is_wrong = has(&origin, Fact::IsNot(numeral));
                SequenceInfo::one(ItemInfo::Number(origin)).failing(is_wrong)
            }
            (None, origin) => SequenceInfo::one(ItemInfo::String(origin)),
        })
    }

    /// An argument of the type `xs:string?`.
    fn text(&mut self, argument: &'a Expr, focus: &ItemInfo) -> SequenceInfo {
        self.sequence(argument, focus).expecting(ItemInfo::is_text)
    }

    /// The strings of which an argument is exactly one.
    fn needles(&mut self, argument: &'a Expr) -> Option<Vec<String>> {
        let values = self.one_of(argument).filter(|values| values.len() <= MOST_NEEDLES)?;
        values.iter().map(|value| value.as_str().map(String::from)).collect()
    }
}

fn has_words(item: &ItemInfo, text: &str, fact: fn(String) -> Fact) -> Constraint {
    Constraint::all(words(text).take(MOST_WORDS).map(|word| has(&item.origin(), fact(word.into()))))
}
