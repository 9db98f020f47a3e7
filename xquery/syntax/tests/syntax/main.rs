//! Tests of the parser.

mod depth;
mod faults;
mod grammar;

use xcleave_syntax::ast::{Expr, ModuleKind};

fn body(query: &str) -> Expr {
    match xcleave_syntax::parse(query).unwrap_or_else(|error| panic!("{query}: {error}")).kind {
        ModuleKind::Main(body) => body,
        ModuleKind::Library(_) => panic!("{query} is a library"),
    }
}
