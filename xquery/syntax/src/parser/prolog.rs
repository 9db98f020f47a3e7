//! Modules: the version, the imports, and the declarations of variables and functions.

use super::Parser;
use crate::SyntaxError;
use crate::ast::*;
use crate::error::Result;
use crate::token::Kind;

const VERSIONS: [&str; 3] = ["1.0", "3.0", "3.1"];

impl Parser<'_> {
    pub(crate) fn module(&mut self) -> Result<Module> {
        self.version_declaration()?;
        let library = self.at_pair("module", "namespace").then(|| self.module_declaration());
        let library = library.transpose()?;
        let prolog = self.prolog()?;
        let kind = match library {
            Some(_) if self.token.kind != Kind::End => {
                return Err(self.expected("a declaration (a library module has no query body)"));
            }
            Some(binding) => ModuleKind::Library(binding),
            None => ModuleKind::Main(self.expr()?),
        };
        Ok(Module { prolog, kind })
    }

    fn version_declaration(&mut self) -> Result<()> {
        if !self.at_pair("xquery", "version") && !self.at_pair("xquery", "encoding") {
            return Ok(());
        }
        self.advance();
        let spanned = |parser: &mut Self| Ok((parser.token.span(), parser.string()?));
        let version = self.if_keyword("version", spanned)?;
        let encoding = self.if_keyword("encoding", spanned)?;
        self.expect(";")?;
        if let Some((span, version)) = &version
            && !VERSIONS.contains(&version.as_str())
        {
            let message =
                format!("XQuery version `{version}` is not supported; use {}", VERSIONS.join(", "));
            return Err(SyntaxError::new("XQST0031", message, *span));
        }
        if let Some((span, encoding)) = encoding
            && !is_encoding_name(&encoding)
        {
            let message = format!("`{encoding}` is not the name of an encoding");
            return Err(SyntaxError::new("XQST0087", message, span));
        }
        Ok(())
    }

    fn module_declaration(&mut self) -> Result<NamespaceBinding> {
        self.expect("module")?;
        self.expect("namespace")?;
        let binding = self.namespace_binding()?;
        self.expect(";")?;
        Ok(binding)
    }

    fn prolog(&mut self) -> Result<Vec<Declaration>> {
        let mut prolog: Vec<Declaration> = Vec::new();
        loop {
            let start = self.token.start;
            let Some(kind) = self.declaration()? else { return Ok(prolog) };
            let span = self.span_from(start);
            if !is_definition(&kind) && prolog.last().is_some_and(|last| is_definition(&last.kind))
            {
                let message = "imports, namespaces and settings must come before the declarations \
                               of variables, functions, options and the context item";
                return Err(SyntaxError::grammar(message, span));
            }
            self.expect(";")?;
            prolog.push(Declaration { kind, span });
        }
    }

    /// `declare` and `import` are also names of elements, so the next word decides.
    fn declaration(&mut self) -> Result<Option<DeclarationKind>> {
        let production = match (self.token.text, self.peek().text) {
            ("import", "schema") => Self::schema_import,
            ("import", "module") => Self::module_import,
            ("declare", "context") => Self::context_item,
            ("declare", "option") => Self::option,
            ("declare", "%" | "updating" | "variable" | "function") => Self::annotated,
            ("declare", keyword) => return self.setter(keyword),
            _ => return Ok(None),
        };
        self.advance();
        production(self).map(Some)
    }

    /// `prefix = "uri"`
    pub(super) fn namespace_binding(&mut self) -> Result<NamespaceBinding> {
        let start = self.token.start;
        let prefix = self.prefix_assignment()?;
        Ok(NamespaceBinding { prefix, uri: self.uri()?.uri, span: self.span_from(start) })
    }

    fn prefix_assignment(&mut self) -> Result<String> {
        let prefix = self.ncname("a prefix")?;
        self.expect("=")?;
        Ok(prefix)
    }

    fn schema_import(&mut self) -> Result<DeclarationKind> {
        self.expect("schema")?;
        let prefix = if self.eat("default") {
            self.expect("element")?;
            self.expect("namespace")?;
            Some(String::new())
        } else {
            self.if_keyword("namespace", Self::prefix_assignment)?
        };
        self.import(prefix).map(DeclarationKind::ImportSchema)
    }

    fn module_import(&mut self) -> Result<DeclarationKind> {
        self.expect("module")?;
        let prefix = self.if_keyword("namespace", Self::prefix_assignment)?;
        self.import(prefix).map(DeclarationKind::ImportModule)
    }

    fn import(&mut self, prefix: Option<String>) -> Result<Import> {
        let namespace = self.uri()?;
        let locations = self.if_keyword("at", |parser| parser.separated(",", Self::uri))?;
        Ok(Import { prefix, namespace, locations: locations.unwrap_or_default() })
    }

    fn context_item(&mut self) -> Result<DeclarationKind> {
        self.expect("context")?;
        self.expect("item")?;
        let declared = self.if_keyword("as", Self::item_type)?;
        Ok(DeclarationKind::ContextItem { declared, value: self.initializer()? })
    }

    fn option(&mut self) -> Result<DeclarationKind> {
        self.expect("option")?;
        Ok(DeclarationKind::Option(self.name("the name of an option")?, self.string()?))
    }

    fn annotated(&mut self) -> Result<DeclarationKind> {
        let mut annotations = self.annotations()?;
        while self.at("updating") {
            annotations.push(Annotation { name: self.name("`updating`")?, values: Vec::new() });
            annotations.extend(self.annotations()?);
        }
        if self.eat("function") {
            Ok(DeclarationKind::Function(self.function_declaration(annotations)?.into()))
        } else if self.eat("variable") {
            let (variable, value) = (self.variable()?, self.initializer()?);
            let declaration = VariableDeclaration { annotations, variable, value }.into();
            Ok(DeclarationKind::Variable(declaration))
        } else {
            Err(self.expected("`function` or `variable`"))
        }
    }

    fn initializer(&mut self) -> Result<Initializer> {
        if self.eat("external") {
            return self.if_keyword(":=", Self::expr_single).map(Initializer::External);
        }
        let value = self.if_keyword(":=", Self::expr_single)?;
        value.map(Initializer::Value).ok_or_else(|| self.expected("`:=` or `external`"))
    }
}

/// Whether the declaration belongs to the second half of a prolog.
fn is_definition(kind: &DeclarationKind) -> bool {
    use DeclarationKind::*;
    matches!(kind, ContextItem { .. } | Variable(_) | Function(_) | Option(..))
}

fn is_encoding_name(name: &str) -> bool {
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || matches!(c, '.' | '_' | '-'))
}
