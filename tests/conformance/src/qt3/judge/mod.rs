//! Decides whether the outcome of a case meets its assertion.

mod xml;

use std::fmt::Display;

use xcleave_xquery::output::{Method, Parameters, serialize};
use xcleave_xquery::{Error, Item, Sequence, namespaces};

use super::catalog::{Assertion, Prefixes, Spaces};
use super::execute::{Answer, Session};
use crate::dom::read_text;

/// The `eq` operator, except that NaN equals itself and untyped text takes the type of the other side.
const EQUAL: &str = "count(data($result)) eq 1 and (data($result) ! (. = $expected or (. ne . and $expected ne $expected)))";

const PERMUTATION: &str = "count($result) eq count($expected) and (every $item in $expected satisfies \
    count($result[deep-equal(., $item)]) eq count($expected[deep-equal(., $item)]))";

/// Why an assertion is not met.
enum Failure {
    /// It is false of the result. The note may be empty.
    Differs(String),
    /// It could not be evaluated, so neither is its negation met.
    Undecided(String),
}

type Check = Result<(), Failure>;

pub struct Judge<'a> {
    pub session: &'a Session<'a>,
    pub outcome: &'a Result<Answer, Error>,
}

impl Judge<'_> {
    /// The error says what the outcome was instead.
    pub fn verdict(&self, assertion: &Assertion) -> Result<(), String> {
        self.check(assertion).map_err(|(Failure::Differs(note) | Failure::Undecided(note))| {
            match note.as_str() {
                "" => self.describe_outcome(),
                _ => format!("[{note}] {}", self.describe_outcome()),
            }
        })
    }

    fn check(&self, assertion: &Assertion) -> Check {
        match (assertion, self.outcome) {
            (Assertion::AllOf(all), _) => all.iter().try_for_each(|one| self.check(one)),
            (Assertion::AnyOf(any), _) => {
                any.iter().fold(require(false), |before, one| match (before, self.check(one)) {
                    (Ok(()), _) | (_, Ok(())) => Ok(()),
                    (undecided @ Err(Failure::Undecided(_)), _) => undecided,
                    (_, latest) => latest,
                })
            }
            // An error in the `output:` options may be raised before there is anything to serialize.
            (Assertion::Error(code) | Assertion::SerializationError(code), Err(error)) => {
                require(has_code(error, code))
            }
            (_, Err(_)) => require(false),
            (_, Ok(answer)) => self.check_answer(assertion, answer),
        }
    }

    fn check_answer(&self, assertion: &Assertion, answer: &Answer) -> Check {
        let result = &answer.items;
        let compare = |test: &str, expected: &str| {
            let expected = self.session.evaluate(expected, &[]).map_err(broken)?;
            self.holds(test, &[("result", result), ("expected", &expected)])
        };
        match assertion {
            Assertion::AllOf(_) | Assertion::AnyOf(_) => self.check(assertion),
            Assertion::Not(operand) => match self.check(operand) {
                Ok(()) => require(false),
                Err(Failure::Differs(_)) => Ok(()),
                undecided => undecided,
            },
            Assertion::Error(_) => require(false),
            Assertion::SerializationError(code) => match serialize(result, &answer.serialization) {
                Ok(text) => Err(Failure::Differs(format!("serialized as {text}"))),
                Err(error) if has_code(&error, code) => Ok(()),
                Err(error) => Err(unserializable(error)),
            },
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
            Assertion::XmlFile(file, prefixes) => {
                let expected = read_text(file).map_err(broken)?;
                same_xml(result, expected.trim(), *prefixes)
            }
            Assertion::SerializationMatches { pattern, flags } => {
                let text = serialize(result, &answer.serialization).map_err(unserializable)?;
                let [actual, pattern, flags] =
                    [&text, pattern, flags].map(|text| Sequence::from(text.as_str()));
                let variables = [("text", &actual), ("pattern", &pattern), ("flags", &flags)];
                match self.holds("matches($text, $pattern, $flags)", &variables) {
                    Err(Failure::Differs(_)) => {
                        Err(Failure::Differs(format!("serialized as {text}")))
                    }
                    other => other,
                }
            }
        }
    }

    fn holds(&self, expression: &str, variables: &[(&str, &Sequence)]) -> Check {
        require(
            self.session
                .evaluate(expression, variables)
                .and_then(|value| value.effective_boolean())
                .map_err(broken)?,
        )
    }

    /// The outcome, for a person to read.
    fn describe_outcome(&self) -> String {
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

fn same_xml(result: &Sequence, expected: &str, prefixes: Prefixes) -> Check {
    let parameters = Parameters { omit_xml_declaration: Some(true), ..Parameters::default() };
    let actual = serialize(result, &parameters).map_err(unserializable)?;
    let difference =
        xml::first_difference(&actual, expected, prefixes).map_err(Failure::Undecided)?;
    difference.map(Failure::Differs).map_or(Ok(()), Err)
}

fn has_code(error: &Error, expected: &str) -> bool {
    let named = expected.strip_prefix("Q{").and_then(|name| name.split_once('}'));
    let (uri, local) = named.unwrap_or((namespaces::ERR, expected));
    error.code().is_some_and(|code| expected == "*" || code.is(uri, local))
}

fn require(condition: bool) -> Check {
    if condition { Ok(()) } else { Err(Failure::Differs(String::new())) }
}

fn broken(error: impl Display) -> Failure {
    Failure::Undecided(format!("the assertion raised {error}"))
}

fn unserializable(error: Error) -> Failure {
    Failure::Undecided(format!("serializing raised {error}"))
}
