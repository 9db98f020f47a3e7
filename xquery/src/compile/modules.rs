//! Finds and parses all the modules of a query.

use xcleave_syntax::ast::{self, DeclarationKind, ModuleKind};

use super::settings::PrologSettings;

use crate::ir::Span;
use crate::{CompileOptions, Error, ModuleSource, Result};

/// A parsed module.
pub(super) struct LoadedModule {
    pub(super) source: ModuleSource,
    pub(super) syntax: ast::Module,
    pub(super) settings: PrologSettings,
}

impl LoadedModule {
    /// The target namespace of a library module.
    pub(super) fn namespace(&self) -> Option<&str> {
        match &self.syntax.kind {
            ModuleKind::Library(binding) => Some(&binding.uri),
            ModuleKind::Main(_) => None,
        }
    }

    pub(super) fn imports(&self) -> impl Iterator<Item = &ast::Import> {
        self.syntax.prolog.iter().filter_map(|declaration| match &declaration.kind {
            DeclarationKind::ImportModule(import) => Some(import),
            _ => None,
        })
    }
}

pub(super) struct ModuleLoader<'o> {
    options: &'o CompileOptions,
    units: Vec<LoadedModule>,
}

impl<'o> ModuleLoader<'o> {
    pub(super) fn new(options: &'o CompileOptions) -> ModuleLoader<'o> {
        ModuleLoader { options, units: Vec::new() }
    }

    pub(super) fn units(&self) -> &[LoadedModule] {
        &self.units
    }

    /// Attaches the text that an error refers to.
    pub(super) fn explain(&self, error: Error) -> Error {
        error.in_module(|span| self.units.get(span.module as usize).map(|unit| unit.source.clone()))
    }

    pub(super) fn load_main(&mut self, text: &str) -> Result<()> {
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

    pub(super) fn load_parsed(&mut self, main: ast::Module) -> Result<()> {
        self.add(ModuleSource { text: String::new(), location: None }, main)?;
        self.load_imports()
    }

    fn parse(&self, source: &ModuleSource) -> Result<ast::Module> {
        xcleave_syntax::parse(&source.text).map_err(|error| {
            let span = Span {
                module: self.units.len() as u32,
                start: error.span.start,
                end: error.span.end,
            };
            Error::new(error.code, error.message).at(span).in_module(|_| Some(source.clone()))
        })
    }

    fn add(&mut self, source: ModuleSource, syntax: ast::Module) -> Result<()> {
        let settings = PrologSettings::read(
            self.units.len() as u32,
            &syntax,
            source.location.as_deref(),
            self.options,
        );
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
            if self
                .units
                .iter()
                .any(|unit| unit.source.text == source.text && unit.namespace() == Some(namespace))
            {
                continue;
            }
            let syntax = self.parse(&source)?;
            let location = source.location.clone().unwrap_or_default();
            self.add(source, syntax)?;
            if self.units.last().and_then(LoadedModule::namespace) != Some(namespace) {
                return Err(Error::new(
                    "XQST0059",
                    format!("{location} is not a library module with the namespace {namespace}"),
                ));
            }
        }
        Ok(())
    }

    fn check_found(&self, importer: &LoadedModule) -> Result<()> {
        let is_missing = |import: &&ast::Import| {
            self.units.iter().all(|unit| unit.namespace() != Some(&import.namespace.uri))
        };
        importer.imports().find(is_missing).map_or(Ok(()), |ast::Import { namespace, .. }| {
            let message = format!(
                "no module with the namespace {} was found; name its file with at \"…\"",
                namespace.uri
            );
            Err(importer.settings.statics.error("XQST0059", message, namespace.span))
        })
    }
}
