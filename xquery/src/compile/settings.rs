//! The first part of a prolog: namespaces, setters and imports.

use std::sync::Arc;

use foldhash::HashSet;
use smol_str::SmolStr;
use xcleave_atomic::{Collation, DecimalFormat};
use xcleave_syntax::ast::{self, Declaration, DeclarationKind as D, ModuleKind, Preservation};

use crate::ir::EmptyOrder;
use crate::namespaces::{self, XML, XMLNS};
use crate::{CompileOptions, Locate, Result, StaticContext};

/// What a prolog sets.
pub(super) struct PrologSettings {
    pub(super) statics: Arc<StaticContext>,
    pub(super) default_function_namespace: SmolStr,
    pub(super) boundary_space: Preservation,
    pub(super) empty_order: EmptyOrder,
}

/// For a declaration that may appear only once: the error for a second one, and its name.
fn once_only(declaration: &D) -> Option<(&'static str, &'static str)> {
    Some(match declaration {
        D::DefaultElementNamespace(_) => ("XQST0066", "the default element namespace"),
        D::DefaultFunctionNamespace(_) => ("XQST0066", "the default function namespace"),
        D::BoundarySpace(_) => ("XQST0068", "boundary-space"),
        D::DefaultCollation(_) => ("XQST0038", "the default collation"),
        D::BaseUri(_) => ("XQST0032", "the base URI"),
        D::Construction(_) => ("XQST0067", "the construction mode"),
        D::Ordering => ("XQST0065", "the ordering mode"),
        D::EmptyOrder(_) => ("XQST0069", "the default order"),
        D::CopyNamespaces { .. } => ("XQST0055", "copy-namespaces"),
        D::Revalidation(_) => ("XUST0003", "revalidation"),
        D::ContextItem { .. } => ("XQST0099", "the context item"),
        _ => return None,
    })
}

impl StaticContext {
    /// The context before any prolog or option.
    pub(super) fn predeclared() -> StaticContext {
        let namespaces = namespaces::PREDECLARED
            .iter()
            .map(|(prefix, uri)| (SmolStr::new_static(prefix), SmolStr::new_static(uri)));
        StaticContext { namespaces: namespaces.collect(), ..StaticContext::default() }
    }
}

struct SettingsReader {
    statics: StaticContext,
    /// The number of bindings that the prolog did not make.
    predeclared: usize,
    imported: Vec<String>,
    /// The declaration of a library module.
    own: Option<ast::NamespaceBinding>,
}

impl PrologSettings {
    pub(super) fn read(
        index: u32,
        module: &ast::Module,
        location: Option<&str>,
        options: &CompileOptions,
    ) -> Result<PrologSettings> {
        let mut reader = SettingsReader::new(index, &module.kind, location, options)?;
        let mut settings = PrologSettings {
            statics: Arc::default(),
            default_function_namespace: namespaces::FN.into(),
            boundary_space: Preservation::Strip,
            empty_order: EmptyOrder::Least,
        };
        reader.check_repeats(&module.prolog)?;
        for Declaration { kind, span } in &module.prolog {
            match kind {
                D::DefaultFunctionNamespace(uri) => {
                    settings.default_function_namespace = reader.default_namespace(uri)?
                }
                D::BoundarySpace(mode) => settings.boundary_space = *mode,
                D::EmptyOrder(order) => settings.empty_order = *order,
                _ => reader.declare(kind, *span)?,
            }
        }
        // These two depend on the base URI and the namespaces, wherever those are declared.
        reader.set_collation(&module.prolog, options)?;
        reader.set_formats(&module.prolog, options)?;
        reader.statics.construction.base_uri = reader.statics.base_uri.clone();
        Ok(PrologSettings { statics: Arc::new(reader.statics), ..settings })
    }
}

impl SettingsReader {
    fn new(
        module: u32,
        kind: &ModuleKind,
        location: Option<&str>,
        options: &CompileOptions,
    ) -> Result<SettingsReader> {
        let mut statics = StaticContext {
            module,
            base_uri: location.or(options.base_uri.as_deref()).map(SmolStr::new),
            collations: options.collations.clone().into(),
            ..StaticContext::predeclared()
        };
        if let ModuleKind::Main(_) = kind {
            if let Some(declared) = &options.root_namespaces {
                let bindings = declared.iter().map(|(prefix, uri)| (prefix.into(), uri.into()));
                statics.namespaces.extend(bindings);
                statics.fixed_prefixes = Some(vec!["xml".into()]);
            }
            options.namespaces.iter().for_each(|(prefix, uri)| statics.bind(prefix, uri));
            options.default_element_namespace.iter().for_each(|uri| statics.bind("", uri));
        }
        let predeclared = statics.namespaces.len();
        let mut reader = SettingsReader { predeclared, statics, imported: Vec::new(), own: None };
        if let ModuleKind::Library(binding) = kind {
            reader.check_module_namespace(&binding.uri, binding.span)?;
            reader.bind(&binding.prefix, &binding.uri, binding.span)?;
            reader.own = Some(binding.clone());
        }
        Ok(reader)
    }

    fn check_repeats(&self, prolog: &[Declaration]) -> Result<()> {
        let mut seen = HashSet::default();
        prolog.iter().try_for_each(|Declaration { kind, span }| match once_only(kind) {
            Some((code, name)) if !seen.insert(name) => {
                Err(self.statics.error(code, format!("{name} is declared twice"), *span))
            }
            _ => Ok(()),
        })
    }

    fn declare(&mut self, declaration: &D, span: ast::Span) -> Result<()> {
        match declaration {
            D::Namespace(binding) => self.bind(&binding.prefix, &binding.uri, span)?,
            D::DefaultElementNamespace(uri) => {
                let uri = self.default_namespace(uri)?;
                self.statics.bind("", &uri);
            }
            D::BaseUri(base) => {
                self.statics.base_uri =
                    Some(self.statics.resolve_uri(&base.uri).as_ref().unwrap_or(&base.uri).into());
            }
            D::Construction(mode) => {
                self.statics.construction.preserve_types = *mode == Preservation::Preserve
            }
            D::CopyNamespaces { preserve, inherit } => {
                self.statics.construction.preserve_namespaces = *preserve;
                self.statics.construction.inherit_namespaces = *inherit;
            }
            D::Revalidation(ast::Revalidation::Strict | ast::Revalidation::Lax) => {
                let message = "only revalidation skip is supported";
                return Err(self.statics.error("XUST0026", message, span));
            }
            D::ImportSchema(import) => self.refuse_schema(import, span)?,
            D::ContextItem { value, .. }
                if self.own.is_some() && *value != ast::Initializer::External(None) =>
            {
                let message = "a library module cannot give the context item a value";
                return Err(self.statics.error("XQST0113", message, span));
            }
            D::ImportModule(import) => self.import(import, span)?,
            _ => {}
        }
        Ok(())
    }

    fn import(&mut self, import: &ast::Import, span: ast::Span) -> Result<()> {
        let uri = &import.namespace.uri;
        self.check_module_namespace(uri, span)?;
        if self.imported.contains(uri) {
            let message = format!("the namespace {uri} is imported twice");
            return Err(self.statics.error("XQST0047", message, span));
        }
        self.imported.push(uri.clone());
        match (&import.prefix, &self.own) {
            // A module may import the others of its own namespace under its own prefix.
            (Some(prefix), Some(own)) if own.prefix == *prefix && own.uri == *uri => Ok(()),
            (Some(prefix), _) => self.bind(prefix, uri, span),
            (None, _) => Ok(()),
        }
    }

    /// What would be wrong with an import even where schemas are supported is reported first.
    fn refuse_schema(&mut self, import: &ast::Import, span: ast::Span) -> Result<()> {
        let namespace = &import.namespace.uri;
        if let Some(prefix) = import.prefix.as_deref().filter(|prefix| !prefix.is_empty()) {
            if namespace.is_empty() {
                let message = format!("the prefix {prefix} cannot stand for no namespace");
                return Err(self.statics.error("XQST0057", message, span));
            }
            self.bind(prefix, namespace, span)?;
        }
        Err(match import.locations.iter().find(|location| !crate::uri::is_valid(&location.uri)) {
            Some(ast::UriLiteral { uri, span }) => {
                self.statics.error("XQST0046", format!("{uri} is not a URI"), *span)
            }
            None => self.statics.error("XQST0009", "schemas cannot be imported", span),
        })
    }

    fn check_module_namespace(&self, uri: &str, span: ast::Span) -> Result<()> {
        if uri.is_empty() {
            Err(self.statics.error("XQST0088", "the namespace of a module cannot be empty", span))
        } else {
            Ok(())
        }
    }

    fn bind(&mut self, prefix: &str, uri: &str, span: ast::Span) -> Result<()> {
        if ["xml", "xmlns"].contains(&prefix) || [XML, XMLNS].contains(&uri) {
            let message = "the prefixes xml and xmlns and their namespaces cannot be bound";
            return Err(self.statics.error("XQST0070", message, span));
        }
        if self.statics.namespaces[self.predeclared..].iter().any(|(bound, _)| bound == prefix) {
            let message = format!("the prefix {prefix} is declared twice");
            return Err(self.statics.error("XQST0033", message, span));
        }
        self.statics.bind(prefix, uri);
        Ok(())
    }

    fn default_namespace(&self, literal: &ast::UriLiteral) -> Result<SmolStr> {
        let ast::UriLiteral { uri, span } = literal;
        if [XML, XMLNS].contains(&uri.as_str()) {
            let message = format!("{uri} cannot be a default namespace");
            return Err(self.statics.error("XQST0070", message, *span));
        }
        Ok(uri.into())
    }

    fn set_collation(&mut self, prolog: &[Declaration], options: &CompileOptions) -> Result<()> {
        let declared = prolog.iter().find_map(|declaration| match &declaration.kind {
            D::DefaultCollation(literal) => Some(literal.clone()),
            _ => None,
        });
        let literal = declared.unwrap_or_else(|| ast::UriLiteral {
            uri: options.default_collation.as_deref().unwrap_or(Collation::CODEPOINT_URI).into(),
            span: ast::Span::default(),
        });
        self.statics.default_collation = self.statics.named_collation(&literal, "XQST0038")?;
        self.statics.default_collation_uri =
            self.statics.resolve_uri(&literal.uri).unwrap_or(literal.uri).into();
        Ok(())
    }

    fn set_formats(&mut self, prolog: &[Declaration], options: &CompileOptions) -> Result<()> {
        let mut formats = vec![(None, DecimalFormat::default())];
        formats.extend(options.decimal_formats.iter().cloned());
        let given = formats.len();
        for Declaration { kind, span } in prolog {
            let D::DecimalFormat { name, properties } = kind else { continue };
            let name = name.as_ref().map(|name| self.statics.qname(name, "")).transpose()?;
            if formats[given..].iter().any(|(other, _)| *other == name) {
                let message = "the decimal format is declared twice";
                return Err(self.statics.error("XQST0111", message, *span));
            }
            let properties = properties.iter().map(|(name, value)| (name.as_str(), value.as_str()));
            let format = DecimalFormat::from_properties(properties).at(self.statics.span(*span));
            formats.push((name, format?));
        }
        self.statics.decimal_formats = formats.into();
        Ok(())
    }
}
