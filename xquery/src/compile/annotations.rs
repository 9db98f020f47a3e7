//! Annotations of variables, functions and function tests. Those in other namespaces are ignored.

use xcleave_syntax::ast::{Annotation, Name};

use crate::{Result, StaticContext, namespaces};

/// What is annotated.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Annotated {
    Variable,
    Function,
    InlineFunction,
}

/// What the annotations say.
pub(super) struct Annotations {
    pub(super) private: bool,
    pub(super) updating: bool,
}

impl StaticContext {
    /// The local name of an annotation that XQuery defines.
    fn known_annotation<'n>(&self, name: &'n Name) -> Result<Option<&'n str>> {
        let resolved = self.qname(name, namespaces::XQUERY)?;
        let is_known = ["public", "private", "updating", "simple"].contains(&resolved.local());
        if resolved.uri() == namespaces::XQUERY && is_known {
            return Ok(Some(&name.local));
        }
        if namespaces::is_reserved(resolved.uri()) {
            let message = format!("%{name} is not known, and its namespace is reserved");
            return Err(self.error("XQST0045", message, name.span));
        }
        Ok(None)
    }

    pub(super) fn annotations(
        &self,
        written: &[Annotation],
        subject: Annotated,
    ) -> Result<Annotations> {
        let (mut visibility, mut category) = (None, None);
        for annotation in written {
            let Some(name) = self.known_annotation(&annotation.name)? else { continue };
            let fail = |code, why: &str| {
                Err(self.error(code, format!("%{name} {why}"), annotation.name.span))
            };
            let (earlier, code) = match (name, subject) {
                ("public" | "private", Annotated::InlineFunction) => {
                    return fail("XQST0125", "is not allowed on an inline function");
                }
                ("public" | "private", Annotated::Variable) => {
                    (visibility.replace(name), "XQST0116")
                }
                ("public" | "private", _) => (visibility.replace(name), "XQST0106"),
                (_, Annotated::Variable) => {
                    return fail("XUST0032", "is not allowed on a variable");
                }
                _ => (category.replace(name), "XUST0033"),
            };
            if let Some(earlier) = earlier {
                return fail(code, &format!("cannot follow %{earlier}"));
            }
        }
        let private = visibility == Some("private");
        Ok(Annotations { private, updating: category == Some("updating") })
    }

    /// Checks the annotations of a function test.
    pub(super) fn check_assertions(&self, written: &[Annotation]) -> Result<()> {
        written.iter().try_for_each(|annotation| self.known_annotation(&annotation.name).map(drop))
    }
}
