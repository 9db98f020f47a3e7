//! Decides whether the outcome of a case meets its assertion.

mod xml;

use xcleave_xquery::output::{Method, Parameters, serialize};
use xcleave_xquery::{Error, Item, Sequence, namespaces};

use crate::catalog::{Assertion, Prefixes, Spaces};
use crate::execute::{Answer, Session};

/// The `eq` operator, except that NaN equals itself and untyped text takes the type of the other side.
const EQUAL: &str = "count(data($result)) eq 1 and (data($result) ! (. = $expected or (. ne . and $expected ne $expected)))";

const PERMUTATION: &str = "count($result) eq count($expected) and (every $item in $expected satisfies \
    count($result[deep-equal(., $item)]) eq count($expected[deep-equal(., $item)]))";

/// On failure, what more there is to say than that the result differs. It may be empty.
pub type Verdict = Result<(), String>;

pub struct Judge<'a> {
    pub session: &'a Session<'a>,
    pub outcome: &'a Result<Answer, Error>,
}

impl Judge<'_> {
    pub fn check(&self, assertion: &Assertion) -> Verdict {
        match (assertion, self.outcome) {
            (Assertion::AllOf(all), _) => all.iter().try_for_each(|one| self.check(one)),
            (Assertion::AnyOf(any), _) => any
                .iter()
                .map(|one| self.check(one))
                .reduce(|a, b| a.or(b))
                .unwrap_or(Err(String::new())),
            (Assertion::Error(code) | Assertion::SerializationError(code), Err(error)) => {
                require(has_code(error, code))
            }
            (_, Err(_)) => require(false),
            (_, Ok(answer)) => self.check_answer(assertion, answer),
        }
    }

    fn check_answer(&self, assertion: &Assertion, answer: &Answer) -> Verdict {
        let result = &answer.items;
        let compare = |test: &str, expected: &str| {
            let expected = self.session.evaluate(expected, &[]).map_err(broken)?;
            self.holds(test, &[("result", result), ("expected", &expected)])
        };
        match assertion {
            Assertion::AllOf(_) | Assertion::AnyOf(_) => self.check(assertion),
            Assertion::Not(operand) => require(self.check(operand).is_err()),
            Assertion::Error(code) if !code.starts_with("SE") => require(false),
            Assertion::Error(code) | Assertion::SerializationError(code) => {
                match serialize(result, &answer.serialization) {
                    Ok(text) => Err(format!("serialized as {text}")),
                    Err(error) => {
                        require(has_code(&error, code)).map_err(|_| unserializable(error))
                    }
                }
            }
            Assertion::Holds(expression) => self.holds(expression, &[("result", result)]),
            Assertion::Equal(expected) => compare(EQUAL, expected),
            Assertion::DeepEqual(expected) => compare("deep-equal($result, $expected)", expected),
            Assertion::Permutation(expected) => compare(PERMUTATION, expected),
            Assertion::Type(name) => {
                self.holds(&format!("$result instance of {name}"), &[("result", result)])
            }
            Assertion::Count(count) => require(result.len() == *count),
            Assertion::Boolean(expected) => {
                let value = result.single().and_then(Item::as_atomic);
                require(
                    matches!(value, Some(xcleave_atomic::Atomic::Boolean(value)) if value == expected),
                )
            }
            Assertion::StringValue(expected, spaces) => {
                let strings = result.iter().map(|item| item.string_value().map(String::from));
                let actual = strings.collect::<Result<Vec<_>, _>>().map_err(broken)?.join(" ");
                require(match spaces {
                    Spaces::Exact => actual == *expected,
                    Spaces::Normalized => {
                        actual.split_ascii_whitespace().eq(expected.split_ascii_whitespace())
                    }
                })
            }
            Assertion::Xml(expected, prefixes) => same_xml(result, expected, *prefixes),
            Assertion::XmlFile(file, prefixes) => same_xml(
                result,
                crate::dom::read_text(file).map_err(|error| error.to_string())?.trim(),
                *prefixes,
            ),
            Assertion::SerializationMatches { pattern, flags } => {
                let text = serialize(result, &answer.serialization).map_err(unserializable)?;
                let [actual, pattern, flags] =
                    [&text, pattern, flags].map(|text| Sequence::from(text.as_str()));
                self.holds(
                    "matches($text, $pattern, $flags)",
                    &[("text", &actual), ("pattern", &pattern), ("flags", &flags)],
                )
                .map_err(|note| format!("serialized as {text} {note}"))
            }
        }
    }

    fn holds(&self, expression: &str, variables: &[(&str, &Sequence)]) -> Verdict {
        require(
            self.session
                .evaluate(expression, variables)
                .and_then(|value| value.effective_boolean())
                .map_err(broken)?,
        )
    }

    /// The outcome, for a person to read.
    pub fn describe_outcome(&self) -> String {
        const MOST_ITEMS: usize = 30;
        let answer = match self.outcome {
            Ok(answer) => answer,
            Err(error) => return format!("error {error}"),
        };
        let adaptive = Parameters {
            method: Some(Method::Adaptive),
            omit_xml_declaration: Some(true),
            ..Parameters::default()
        };
        let show = |item: Item| {
            serialize(&item.clone().into(), &adaptive).unwrap_or_else(|_| item.describe())
        };
        let items: Vec<String> = answer.items.iter().take(MOST_ITEMS).map(show).collect();
        match answer.items.single() {
            Some(Item::Atomic(value)) => format!("{} ({})", items.concat(), value.atomic_type()),
            Some(_) => items.concat(),
            None => format!("{} items ({})", answer.items.len(), items.join(", ")),
        }
    }
}

fn same_xml(result: &Sequence, expected: &str, prefixes: Prefixes) -> Verdict {
    let parameters = Parameters { omit_xml_declaration: Some(true), ..Parameters::default() };
    xml::compare(&serialize(result, &parameters).map_err(unserializable)?, expected, prefixes)
}

fn has_code(error: &Error, expected: &str) -> bool {
    let named = expected.strip_prefix("Q{").and_then(|name| name.split_once('}'));
    let (uri, local) = named.unwrap_or((namespaces::ERR, expected));
    error.code().is_some_and(|code| expected == "*" || code.is(uri, local))
}

fn require(condition: bool) -> Verdict {
    if condition { Ok(()) } else { Err(String::new()) }
}

fn broken(error: Error) -> String {
    format!("the assertion raised {error}")
}

fn unserializable(error: Error) -> String {
    format!("serializing raised {error}")
}
