//! The `output:` options of a prolog.

use std::sync::Arc;

use smol_str::SmolStr;
use xcleave_syntax::ast::DeclarationKind as D;

use super::modules::LoadedModule;
use crate::ir::Span;
use crate::output::{Parameters, parameters_from_options};
use crate::value::Locate;
use crate::{CompileOptions, Error, Program, Result, StaticContext, namespaces};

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
    match place {
        None => {}
        Some(span) if unit.namespace().is_some() => {
            return Err(
                Error::new("XQST0108", "only the main module can declare output options").at(span)
            );
        }
        Some(span) => {
            program.serialization =
                Arc::new(serialization(&output, statics, &program.options).at(span)?)
        }
    }
    Ok(())
}

fn serialization(
    declared: &[(SmolStr, SmolStr)],
    statics: &StaticContext,
    options: &CompileOptions,
) -> Result<Parameters> {
    let mut load =
        |uri: &str| options.resources.document(statics.resolve_uri(uri).as_deref().unwrap_or(uri));
    parameters_from_options(declared, &|prefix| statics.resolve_prefix(prefix), &mut load)
}
