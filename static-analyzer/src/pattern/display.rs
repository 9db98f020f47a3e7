//! A pattern in the style of a path expression.

use std::fmt;

use xcleave_xml::project::Test;

use super::{Constant, Constants, Edge, EdgeAxis, Fact, Numeral, Pattern, Subject};

/// The most values of a list that are shown.
const MOST_SHOWN: usize = 3;

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, "")
    }
}

impl Pattern {
    /// `origin` stands for the node that the pattern is about: nothing for the document, or a dot.
    fn write(&self, f: &mut fmt::Formatter<'_>, origin: &str) -> fmt::Result {
        let (operands, connective) = match self {
            Self::All(operands) if operands.is_empty() => return f.write_str("true()"),
            Self::Any(operands) if operands.is_empty() => return f.write_str("false()"),
            Self::All(operands) => (operands, " and "),
            Self::Any(operands) => (operands, " or "),
            Self::Has(subject, fact) => return write_fact(f, subject, fact),
            Self::Step(edge, inner) => {
                match (edge.to_string().as_str(), origin) {
                    (step, ".") if edge.direction == EdgeAxis::Child => f.write_str(&step[1..])?,
                    (step, _) => write!(f, "{origin}{step}")?,
                }
                return match **inner {
                    Self::Step(..) => inner.write(f, ""),
                    _ if inner.is_always() => Ok(()),
                    _ => f.write_str("[").and(inner.write(f, ".")).and(f.write_str("]")),
                };
            }
        };
        for (index, operand) in operands.iter().enumerate() {
            let (open, close) = if matches!(operand, Self::Any(_)) { ("(", ")") } else { ("", "") };
            write!(f, "{}{open}", if index == 0 { "" } else { connective })?;
            operand.write(f, origin)?;
            f.write_str(close)?;
        }
        Ok(())
    }
}

fn write_fact(f: &mut fmt::Formatter<'_>, subject: &Subject, fact: &Fact) -> fmt::Result {
    match fact {
        Fact::Exists => write!(f, "{subject}"),
        Fact::Several => write!(f, "is-repeated({subject})"),
        Fact::AtLeast(value) => write!(f, "{subject} >= {value}"),
        Fact::AtMost(value) => write!(f, "{subject} <= {value}"),
        Fact::StartsWith(text) => write!(f, "starts-with({subject}, {text:?})"),
        Fact::Word(word) => write!(f, "has-word({subject}, {word:?})"),
        Fact::ValueWord(word) => write!(f, "has-word(string({subject}), {word:?})"),
        Fact::IsNot(Numeral::Integer) => write!(f, "is-no-integer({subject})"),
        Fact::IsNot(Numeral::Decimal) => write!(f, "is-no-decimal({subject})"),
        Fact::IsNot(Numeral::Double) => write!(f, "is-no-number({subject})"),
        Fact::Equals(Constants(values)) => {
            let shown: Vec<_> = values.iter().take(MOST_SHOWN).map(Constant::to_string).collect();
            match (values.len(), shown.join(", ")) {
                (1, shown) => write!(f, "{subject} = {shown}"),
                (..=MOST_SHOWN, shown) => write!(f, "{subject} = ({shown})"),
                (count, shown) => {
                    write!(f, "{subject} = ({shown} and {} more)", count - MOST_SHOWN)
                }
            }
        }
    }
}

impl fmt::Display for Edge {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let axis = match self.direction {
            EdgeAxis::Itself => "/self::",
            EdgeAxis::Child => "/",
            EdgeAxis::Descendant => "//",
            EdgeAxis::DescendantOrSelf => "/descendant-or-self::",
        };
        write!(f, "{axis}{}", Test::Named(self.name.clone()))
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Itself => f.write_str("."),
            Self::Attribute(name) => write!(f, "@{}", Test::Named(name.clone())),
            Self::Text => f.write_str("text()"),
        }
    }
}

impl fmt::Display for Constant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(text) => write!(f, "{text:?}"),
            Self::Number(number) => write!(f, "{number}"),
        }
    }
}
