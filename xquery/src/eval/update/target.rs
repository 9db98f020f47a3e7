//! Which nodes each updating expression can be aimed at.

use xcleave_xml::NodeKind::{self, *};
use xcleave_xml::{Node, NodeRef};

use crate::update::{Primitive, describe};
use crate::{Error, Item, Result, Sequence};

/// What the target of one kind of expression must be.
pub(super) struct Rule {
    expression: &'static str,
    kinds: &'static [NodeKind],
    kinds_in_words: &'static str,
    code: &'static str,
}

pub(super) const INSERT_INTO: Rule = Rule {
    expression: "insert … into",
    kinds: &[Element, Document],
    kinds_in_words: "element or document",
    code: "XUTY0005",
};

pub(super) const INSERT_BESIDE: Rule = Rule {
    expression: "insert … before or after",
    kinds: &[Element, Text, Comment, ProcessingInstruction],
    kinds_in_words: "element, text node, comment or processing instruction",
    code: "XUTY0006",
};

pub(super) const REPLACE: Rule = Rule {
    expression: "replace",
    kinds: &[Element, Attribute, Text, Comment, ProcessingInstruction],
    kinds_in_words: "element, attribute, text node, comment or processing instruction",
    code: "XUTY0008",
};

pub(super) const RENAME: Rule = Rule {
    expression: "rename",
    kinds: &[Element, Attribute, ProcessingInstruction],
    kinds_in_words: "element, attribute or processing instruction",
    code: "XUTY0012",
};

impl Rule {
    /// The one node that `value` must be.
    #[inline]
    pub fn apply(&self, value: Sequence) -> Result<Node> {
        const NONE: &str = "empty; use `for $target in … return` where there may be none";
        const SEVERAL: &str = "more than one item; use `for $target in … return` to update each";
        match value.into_single() {
            Ok(Item::Node(node)) if self.kinds.contains(&node.kind()) => Ok(node),
            Ok(item) => Err(self.refusal(self.code, &item.describe())),
            Err(none) if none.is_empty() => Err(self.refusal("XUDY0027", NONE)),
            Err(_) => Err(self.refusal(self.code, SEVERAL)),
        }
    }

    #[cold]
    fn refusal(&self, code: &str, found: &str) -> Error {
        let Rule { expression, kinds_in_words, .. } = self;
        let message =
            format!("the target of {expression} must be one {kinds_in_words}, but is {found}");
        Error::new(code, message)
    }
}

/// The parent of `target`, which needs one for the `purpose`.
pub(super) fn parent<'a>(target: &'a Node, code: &str, purpose: &str) -> Result<NodeRef<'a>> {
    target.get().parent().ok_or_else(|| {
        Error::new(code, format!("{} has no parent, so {purpose}", describe(target.get())))
    })
}

/// Checks that the names which `primitive` brings agree with the bindings of their element.
#[inline]
pub(super) fn check_bindings(primitive: &Primitive) -> Result<()> {
    let element = primitive.owner();
    if !element.tree().has_namespaces() {
        return Ok(());
    }
    for (prefix, uri) in primitive.implied_bindings() {
        let Some(bound) = element.resolve_prefix(prefix).filter(|bound| *bound != uri) else {
            continue;
        };
        let element = describe(element);
        let message = match prefix {
            "" => format!(
                "{element} has the default namespace \"{bound}\", so a name without a prefix cannot \
                 be in \"{uri}\"; use QName(\"{bound}\", …), or replace the element"
            ),
            _ => format!(
                "{element} binds the prefix \"{prefix}\" to \"{bound}\", so a name cannot use it for \
                 \"{uri}\"; choose another prefix"
            ),
        };
        return Err(Error::new("XUDY0023", message));
    }
    Ok(())
}
