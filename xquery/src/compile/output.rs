//! The `output:` options of a prolog.

use std::sync::Arc;

use smol_str::SmolStr;
use xcleave_syntax::ast::DeclarationKind as D;

use super::modules::LoadedModule;
use crate::ir::Span;
use crate::output::parameters_from_options;
use crate::{Error, Locate, Program, Result, namespaces};

/// Reads the `output:` options. All others are ignored.
pub(super) fn read_options(unit: &LoadedModule, program: &mut Program) -> Result<()> {
    let statics = &unit.settings.statics;
    let (mut output, mut place) = (Vec::<(SmolStr, SmolStr)>::new(), None::<Span>);
    for declaration in &unit.syntax.prolog {
        let D::Option(name, value) = &declaration.kind else { continue };
        if statics.qname(name, namespaces::XQUERY)?.uri() == namespaces::OUTPUT {
            output.push((name.local.as_str().into(), value.into()));
            let span = statics.span(declaration.span);
            place = Some(place.map_or(span, |earlier| earlier.to(span)));
        }
    }
    let Some(span) = place else { return Ok(()) };
    if unit.namespace().is_some() {
        let message = "only the main module can declare output options";
        return Err(Error::new("XQST0108", message).at(span));
    }
    let resources = &program.options.resources;
    let mut load =
        |uri: &str| resources.document(statics.resolve_uri(uri).as_deref().unwrap_or(uri));
    let parameters = parameters_from_options(&output, &|it| statics.resolve_prefix(it), &mut load);
    program.serialization = Arc::new(parameters.at(span)?);
    Ok(())
}
