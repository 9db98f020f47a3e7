//! The compiler: from the text of a query to a [`Program`], with every static error.
//!
//! It loads the imported modules, gives every declaration its index, and then translates the expressions.

mod annotations;
mod calls;
mod category;
mod constructors;
mod control;
mod declarations;
mod dependencies;
mod expr;
mod flwor;
mod modules;
mod names;
mod numbers;

mod output;
mod registry;
mod scope;
mod settings;
mod types;
mod update;

use xcleave_syntax::ast;

pub(crate) use calls::Callee;
pub(crate) use registry::FunctionRegistry;

use crate::{CompileOptions, Program, Result};

/// Compiles a main module and the modules that it imports.
pub(crate) fn compile_main(
    text: &str,
    options: &CompileOptions,
    builtins: &'static FunctionRegistry,
) -> Result<Program> {
    let mut loader = modules::ModuleLoader::new(options);
    let program =
        loader.load_main(text).and_then(|()| declarations::link(&loader.units, options, builtins));
    program.map_err(|error| loader.explain(error))
}

/// Compiles a query that does nothing but import one module.
pub(crate) fn compile_import(
    namespace: &str,
    locations: Vec<String>,
    options: &CompileOptions,
    builtins: &'static FunctionRegistry,
) -> Result<Program> {
    let span = ast::Span::default();
    let literal = |uri| ast::UriLiteral { uri, span };
    let locations = locations.into_iter().map(literal).collect();
    let import = ast::Import { prefix: None, namespace: literal(namespace.into()), locations };
    let main = ast::Module {
        prolog: vec![ast::Declaration { kind: ast::DeclarationKind::ImportModule(import), span }],
        kind: ast::ModuleKind::Main(ast::Expr { kind: ast::ExprKind::Sequence(Vec::new()), span }),
    };
    let mut loader = modules::ModuleLoader::new(options);
    loader.load_parsed(main)?;
    declarations::link(&loader.units, options, builtins)
}
