//! The second part of the prologs: variables, functions and the context item.

use std::sync::Arc;

use foldhash::HashMap;
use xcleave_syntax::ast::{self, DeclarationKind as D, Initializer, ModuleKind};
use xcleave_xml::QName;

use super::annotations::Annotated;
use super::modules::LoadedModule;
use super::output::read_options;
use super::scope::Compiler;
use super::{CompileOptions, FunctionRegistry, category, dependencies};
use crate::ir::{Body, Expr, Frame, FunctionId, Global, GlobalId, Module, Span, UserFunction};
use crate::{
    Error, ItemType, Occurrence, Program, Result, SequenceType, Signature, StaticContext,
    namespaces,
};

/// The declarations that the expressions of one module can name.
#[derive(Default)]
pub(super) struct VisibleNames {
    pub(super) globals: HashMap<QName, GlobalId>,
    pub(super) functions: HashMap<(QName, usize), FunctionId>,
}

fn placeholder(span: Span) -> Body {
    Body { expr: Expr::empty(span), frame: Frame::default() }
}

/// Makes one program of all modules.
pub(super) fn link(
    units: &[LoadedModule],
    options: &CompileOptions,
    builtins: &'static FunctionRegistry,
) -> Result<Program> {
    let mut program = Program {
        body: placeholder(Span::default()),
        globals: Vec::new(),
        functions: Vec::new(),
        context_item: Default::default(),
        modules: Vec::new(),
        serialization: Arc::default(),
        is_updating: false,
        options: options.clone(),
    };
    for unit in units {
        declare(unit, &mut program)?;
    }
    let tables =
        units.iter().map(|unit| visible(unit, units, &program)).collect::<Result<Vec<_>>>()?;
    let (mut globals, mut functions) = ((0..).map(GlobalId), (0..).map(FunctionId));
    for (unit, mut visible) in units.iter().zip(tables) {
        if unit.namespace().is_none() {
            add_undeclared(&options.variables, &mut visible, &mut program);
        }
        program.modules.push(Module {
            text: unit.source.text.as_str().into(),
            location: unit.source.location.clone(),
            namespace: unit.namespace().map(String::from),
            statics: unit.settings.statics.clone(),
            functions: visible.functions.values().copied().collect(),
        });
        let mut compiler = Compiler::new(&unit.settings, &visible, builtins, &mut program);
        define(unit, &mut compiler, &mut globals, &mut functions)?;
        read_options(unit, &mut program)?;
    }
    program.is_updating = category::check(&program)?;
    dependencies::mark_cycles(&mut program);
    Ok(program)
}

/// Adds the variables and functions of a module, as yet without their bodies.
fn declare(unit: &LoadedModule, program: &mut Program) -> Result<()> {
    let statics = &unit.settings.statics;
    let own_name = |name: &ast::Name, default: &str| {
        let resolved = statics.qname(name, default)?;
        match unit.namespace() {
            Some(own) if own != resolved.uri() => {
                let message = format!("{name} must be in the module's namespace {own}");
                Err(statics.error("XQST0048", message, name.span))
            }
            _ => Ok(resolved),
        }
    };
    for declaration in &unit.syntax.prolog {
        match &declaration.kind {
            D::Variable(global) => program.globals.push(Global {
                name: own_name(&global.variable.name, "")?,
                declared: statics.declared_type(global.variable.declared.as_ref())?,
                external: matches!(global.value, Initializer::External(_)),
                private: statics.annotations(&global.annotations, Annotated::Variable)?.private,
                initializer: None,
                may_be_circular: false,
                span: statics.span(global.variable.name.span),
            }),
            D::Function(function) => {
                let name = own_name(&function.name, &unit.settings.default_function_namespace)?;
                check_function_name(&name, statics.span(function.name.span))?;
                let span = function.name.span;
                let declared = declare_function(Some(name), &function.header, statics, span)?;
                program.functions.push(declared);
            }
            _ => {}
        }
    }
    Ok(())
}

fn check_function_name(name: &QName, span: Span) -> Result<()> {
    let (code, fault) = match name.uri() {
        "" => ("XQST0060", "no"),
        uri if namespaces::is_reserved(uri) => ("XQST0045", "a reserved"),
        _ => return Ok(()),
    };
    let message = format!("the function is in {fault} namespace; call it local:{}", name.local());
    Err(Error::new(code, message).at(span))
}

/// A declared or an inline function, as yet without its body.
pub(super) fn declare_function(
    name: Option<QName>,
    header: &ast::FunctionHeader,
    statics: &StaticContext,
    span: ast::Span,
) -> Result<UserFunction> {
    let subject = if name.is_some() { Annotated::Function } else { Annotated::InlineFunction };
    let annotations = statics.annotations(&header.annotations, subject)?;
    if annotations.updating && header.result.is_some() {
        let message = "an updating function cannot declare a result type";
        return Err(statics.error("XUST0028", message, span));
    }
    let params = header.params.iter().map(|param| statics.type_or_any(param.declared.as_ref()));
    let params = params.collect::<Result<_>>()?;
    let signature = Signature { params, result: statics.type_or_any(header.result.as_ref())? };
    Ok(UserFunction {
        name,
        signature: Arc::new(signature),
        body: placeholder(statics.span(span)),
        captures: Vec::new(),
        updating: annotations.updating,
        private: annotations.private,
        recursive: false,
        streams: false,
        span: statics.span(span),
    })
}

fn visible(unit: &LoadedModule, units: &[LoadedModule], program: &Program) -> Result<VisibleNames> {
    let is_imported = |other: &LoadedModule| {
        unit.imports().any(|import| other.namespace() == Some(&import.namespace.uri))
    };
    let imported: Vec<_> = units.iter().map(is_imported).collect();
    let can_see = |span: Span, private: bool| {
        span.module == unit.settings.statics.module || (imported[span.module as usize] && !private)
    };
    let mut visible = VisibleNames::default();
    for (index, global) in program.globals.iter().enumerate() {
        if can_see(global.span, global.private)
            && visible.globals.insert(global.name.clone(), GlobalId(index)).is_some()
        {
            let message = format!("the variable ${} is declared twice", global.name);
            return Err(Error::new("XQST0049", message).at(global.span));
        }
    }
    for (index, function) in program.functions.iter().enumerate() {
        let (Some(name), arity) = (&function.name, function.signature.params.len()) else {
            continue;
        };
        if can_see(function.span, function.private)
            && visible.functions.insert((name.clone(), arity), FunctionId(index)).is_some()
        {
            let message = format!("the function {name}#{arity} is declared twice");
            return Err(Error::new("XQST0034", message).at(function.span));
        }
    }
    Ok(visible)
}

fn add_undeclared(names: &[QName], visible: &mut VisibleNames, program: &mut Program) {
    for name in names {
        visible.globals.entry(name.clone()).or_insert_with(|| {
            program.globals.push(Global {
                name: name.clone(),
                declared: None,
                external: true,
                private: false,
                initializer: None,
                may_be_circular: false,
                span: Span::default(),
            });
            GlobalId(program.globals.len() - 1)
        });
    }
}

fn initial_value(initializer: &Initializer) -> Option<&ast::Expr> {
    match initializer {
        Initializer::Value(value) => Some(value),
        Initializer::External(default) => default.as_ref(),
    }
}

/// Compiles the expressions of a module. The two iterators give the indexes of its declarations.
fn define(
    unit: &LoadedModule,
    compiler: &mut Compiler<'_>,
    globals: &mut impl Iterator<Item = GlobalId>,
    functions: &mut impl Iterator<Item = FunctionId>,
) -> Result<()> {
    let statics = &unit.settings.statics;
    for declaration in &unit.syntax.prolog {
        match &declaration.kind {
            D::Variable(global) if let Some(id) = globals.next() => {
                compiler.declaring = Some(id);
                let initializer = initial_value(&global.value)
                    .map(|value| compiler.body(&[], value))
                    .transpose()?;
                compiler.declaring = None;
                compiler.program.globals[id.0].initializer = initializer;
            }
            D::Function(function) if let Some(id) = functions.next() => {
                let external = || {
                    let message = "external functions are not supported";
                    statics.error("XPST0017", message, function.name.span)
                };
                compiler.program.functions[id.0].body = compiler
                    .body(&function.header.params, function.body.as_ref().ok_or_else(external)?)?;
            }
            D::ContextItem { declared, value } => {
                define_context_item(unit, compiler, declared.as_ref(), value, declaration.span)?
            }
            _ => {}
        }
    }
    if let ModuleKind::Main(body) = &unit.syntax.kind {
        compiler.program.body = compiler.body(&[], body)?;
    }
    Ok(())
}

fn define_context_item(
    unit: &LoadedModule,
    compiler: &mut Compiler<'_>,
    declared: Option<&ast::ItemType>,
    value: &Initializer,
    span: ast::Span,
) -> Result<()> {
    let statics = &unit.settings.statics;
    let item = declared.map_or(Ok(ItemType::Any), |declared| statics.item_type(declared))?;
    compiler.program.context_item.types.push(SequenceType::new(item, Occurrence::One));
    let Some(initial) = initial_value(value) else { return Ok(()) };
    let initializer = Some(compiler.body(&[], initial)?);
    let context_item = &mut compiler.program.context_item;
    context_item.initializer = initializer;
    context_item.fixed = matches!(value, Initializer::Value(_));
    context_item.span = statics.span(span);
    Ok(())
}
