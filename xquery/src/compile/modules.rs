//! Finds and parses all the modules of a query.

use xcleave_syntax::ast::{self, DeclarationKind, ModuleKind};

use super::settings::PrologSettings;

use crate::ir::Span;
use crate::{CompileOptions, Error, ModuleSource, Result};

/// A parsed module.
pub(super) struct LoadedModule {
    pub source: ModuleSource,
    pub syntax: ast::Module,
    pub settings: PrologSettings,
}

impl LoadedModule {
    /// The target namespace of a library module.
    pub fn namespace(&self) -> Option<&str> {
        match &self.syntax.kind {
            ModuleKind::Library(binding) => Some(&binding.uri),
            ModuleKind::Main(_) => None,
        }
    }

    pub fn imports(&self) -> impl Iterator<Item = &ast::Import> {
        self.syntax.prolog.iter().filter_map(|declaration| match &declaration.kind {
            DeclarationKind::ImportModule(import) => Some(import),
            _ => None,
        })
    }
}

pub(super) struct ModuleLoader<'o> {
    options: &'o CompileOptions,
    pub units: Vec<LoadedModule>,
}

impl<'o> ModuleLoader<'o> {
    pub fn new(options: &'o CompileOptions) -> ModuleLoader<'o> {
        ModuleLoader { options, units: Vec::new() }
    }

    /// Attaches the text that an error refers to.
    pub fn explain(&self, error: Error) -> Error {
        error.in_module(|span| self.units.get(span.module as usize).map(|unit| unit.source.clone()))
    }

    pub fn load_main(&mut self, text: &str) -> Result<()> {
        let source = ModuleSource { text: text.into(), location: None };
        let syntax = self.parse(&source)?;
        self.add(source, syntax)?;
        if let ModuleKind::Library(binding) = &self.units[0].syntax.kind {
            let error =
                Error::new("XPST0003", "a library module cannot be run; import it from a query");
            return Err(error.at(self.units[0].settings.statics.span(binding.span)));
        }
        self.load_imports()
    }

    pub fn load_parsed(&mut self, main: ast::Module) -> Result<()> {
        self.add(ModuleSource { text: String::new(), location: None }, main)?;
        self.load_imports()
    }

    fn parse(&self, source: &ModuleSource) -> Result<ast::Module> {
        xcleave_syntax::parse(&source.text).map_err(|error| {
            let ast::Span { start, end } = error.span;
            let span = Span { module: self.units.len() as u32, start, end };
            Error::new(error.code, error.message).at(span).in_module(|_| Some(source.clone()))
        })
    }

    fn add(&mut self, source: ModuleSource, syntax: ast::Module) -> Result<()> {
        let (index, location) = (self.units.len() as u32, source.location.as_deref());
        let settings = PrologSettings::read(index, &syntax, location, self.options);
        let settings = settings.map_err(|error| error.in_module(|_| Some(source.clone())))?;
        self.units.push(LoadedModule { source, syntax, settings });
        Ok(())
    }

    /// Imports may form cycles. Each module is read once.
    fn load_imports(&mut self) -> Result<()> {
        let mut next = 0;
        while let Some(unit) = self.units.get(next) {
            let statics = unit.settings.statics.clone();
            for import in unit.imports().cloned().collect::<Vec<_>>() {
                let absolute =
                    |hint: ast::UriLiteral| statics.resolve_uri(&hint.uri).unwrap_or(hint.uri);
                let locations: Vec<_> = import.locations.into_iter().map(absolute).collect();
                self.import(&import.namespace.uri, &locations)
                    .map_err(|error| error.at(statics.span(import.namespace.span)))?;
            }
            next += 1;
        }
        self.units.iter().try_for_each(|unit| self.check_found(unit))
    }

    fn import(&mut self, namespace: &str, locations: &[String]) -> Result<()> {
        for source in self.options.modules.resolve(namespace, locations)? {
            // The same file may be reached by several paths.
            let is_same = |unit: &LoadedModule| {
                unit.source.text == source.text && unit.namespace() == Some(namespace)
            };
            if self.units.iter().any(is_same) {
                continue;
            }
            let syntax = self.parse(&source)?;
            let location = source.location.clone().unwrap_or_default();
            self.add(source, syntax)?;
            if self.units.last().and_then(LoadedModule::namespace) != Some(namespace) {
                let message =
                    format!("{location} is not a library module with the namespace {namespace}");
                return Err(Error::new("XQST0059", message));
            }
        }
        Ok(())
    }

    fn check_found(&self, importer: &LoadedModule) -> Result<()> {
        for ast::Import { namespace: ast::UriLiteral { uri, span }, .. } in importer.imports() {
            if self.units.iter().all(|unit| unit.namespace() != Some(uri)) {
                let message = format!(
                    "no module with the namespace {uri} was found; name its file with at \"…\""
                );
                return Err(importer.settings.statics.error("XQST0059", message, *span));
            }
        }
        Ok(())
    }
}
