//! Finds built-in functions by name or by identifier. A signature is parsed when its function is first used.

use std::sync::OnceLock;

use xcleave_xml::QName;

use crate::builtin::{Declaration, ParsedDeclaration};
use crate::{BuiltinId, BuiltinRef, ItemType, SequenceType, Signature, namespaces};

/// The declarations of the function library, in its order.
pub(crate) struct FunctionRegistry(
    Vec<(&'static Declaration, OnceLock<Option<ParsedDeclaration>>)>,
);

impl FunctionRegistry {
    pub fn new(declarations: impl Iterator<Item = &'static Declaration>) -> FunctionRegistry {
        FunctionRegistry(declarations.map(|declaration| (declaration, OnceLock::new())).collect())
    }

    pub fn declarations(&self) -> impl Iterator<Item = &'static Declaration> {
        self.0.iter().map(|(declaration, _)| *declaration)
    }

    pub fn by_id(&'static self, id: BuiltinId, arity: usize) -> Option<BuiltinRef> {
        self.find(arity, |declaration| declaration.id == Some(id))
    }

    pub fn by_name(&'static self, name: &QName, arity: usize) -> Option<BuiltinRef> {
        let (prefix, _) = namespaces::PREDECLARED.iter().find(|(_, uri)| *uri == name.uri())?;
        let start = format!("{prefix}:{}(", name.local());
        self.find(arity, |declaration| declaration.text.starts_with(&start))
    }

    fn find(
        &'static self,
        arity: usize,
        is_wanted: impl Fn(&Declaration) -> bool,
    ) -> Option<BuiltinRef> {
        let index =
            self.declarations().position(|own| is_wanted(own) && own.arities().contains(&arity))?;
        self.get(index, arity)
    }

    /// The declaration at `index`, unless its signature is malformed.
    pub fn get(&'static self, index: usize, arity: usize) -> Option<BuiltinRef> {
        let (declaration, parsed) = &self.0[index];
        let parsed = parsed.get_or_init(|| {
            let signature = parse_signature(declaration)?;
            Some(ParsedDeclaration { declaration: **declaration, signature, index })
        });
        Some(BuiltinRef::new(parsed.as_ref()?, arity))
    }
}

fn parse_signature(declaration: &Declaration) -> Option<Signature> {
    let text = declaration.text[declaration.name().len()..].replace(", ...", "");
    // Without the names of the parameters, what is left is a function test.
    let mut params = text.split('$');
    let mut test = format!("function{}", params.next()?);
    for param in params {
        test.push_str(param.split_once(" as ")?.1);
    }
    match SequenceType::parse(&test).ok()?.item {
        ItemType::Function(Some(signature)) => Some((*signature).clone()),
        _ => None,
    }
}
