//! Functions that reach into the running query: its focus, its settings, its functions and its modules.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::REGISTRY;
use super::options::Options;
use super::prelude::*;
use crate::compile::{Callee, compile_import};
use crate::ir::{FunctionId, GlobalId};
use crate::value::Callable;
use crate::{CompileOptions, Environment, Program};

pub(super) static FUNCTIONS: &[Builtin] = &[
    Builtin::new("fn:position() as xs:integer", |cx, _| Ok(cx.position()?.into()))
        .focus(FocusUse::POSITION)
        .id(Id::Position),
    Builtin::new("fn:last() as xs:integer", |cx, _| Ok(cx.size()?.into()))
        .focus(FocusUse::SIZE)
        .id(Id::Last),
    Builtin::new(
        "fn:function-lookup($name as xs:QName, $arity as xs:integer) as function(*)?",
        function_lookup,
    )
    .focus(FocusUse::ALL)
    .effect(Effect::Nondeterministic),
    Builtin::new(
        "fn:load-xquery-module($module-uri as xs:string, $options as map(*)) as map(*)",
        load_module,
    )
    .effect(Effect::Nondeterministic)
    .optional(1),
    Builtin::new("fn:default-collation() as xs:string", default_collation),
    Builtin::new("fn:default-language() as xs:language", default_language),
    Builtin::new("fn:static-base-uri() as xs:anyURI?", static_base_uri),
];

fn function_lookup(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let (Some(name), Ok(arity)) = (args.atomic(0)?.as_qname(), usize::try_from(args.integer(1)?))
    else {
        return Ok(Sequence::empty());
    };
    let program = cx.program();
    let is_wanted = |id: &&FunctionId| {
        program[**id].name.as_ref() == Some(name) && program[**id].signature.params.len() == arity
    };
    let module = program.modules.get(args.statics.module as usize);
    let declared = module.and_then(|module| module.functions.iter().find(is_wanted));
    let callee =
        declared.map(|id| Callee::User(*id)).or_else(|| Callee::predefined(&REGISTRY, name, arity));
    let statics = || Arc::new(args.statics.clone());
    let function = callee.map(|callee| match callee {
        Callee::User(id) => cx.user_item(id, Vec::new()),
        Callee::Builtin(function) => cx.builtin_item(function, &statics()),
        Callee::Constructor(target) => target.constructor_function(name.clone(), statics()),
    });
    Ok(function.into())
}

/// The value of an option of `fn:load-xquery-module`, converted to its type.
fn option(args: &Args, name: &str, expected: &str) -> Result<Sequence> {
    Ok(Options::of(args, 1).get(name, &SequenceType::parse(expected)?)?.unwrap_or_default())
}

fn load_module(cx: &mut Context, args: &Args) -> Result<Sequence> {
    let namespace = args.str(0);
    if namespace.is_empty() {
        return Err(Error::new("FOQM0001", "the namespace of a module cannot be empty"));
    }
    option(args, "vendor-options", "map(xs:QName, item()*)")?;
    let version = option(args, "xquery-version", "xs:decimal")?.atomize_optional()?;
    if version.is_some_and(|version| version.number() > 3.1) {
        return Err(Error::new("FOQM0006", "no XQuery version after 3.1 is supported"));
    }
    let given = option(args, "variables", "map(xs:QName, item()*)")?;
    let named =
        |(name, value): (&Atomic, &Sequence)| Some((name.as_qname()?.clone(), value.clone()));
    let variables = match given.single() {
        Some(Item::Map(map)) => map.iter().filter_map(named).collect(),
        _ => Vec::new(),
    };
    let context_item = option(args, "context-item", "item()?")?.get(0);
    let hints = option(args, "location-hints", "xs:string*")?.atomize()?;
    let locations = hints.iter().map(Atomic::to_string).collect();

    let base_uri = args.statics.base_uri.as_ref().map(ToString::to_string);
    let options =
        CompileOptions { base_uri, variables: Vec::new(), ..cx.program().options.clone() };
    let program = compile_import(namespace, locations, &options, &REGISTRY).map_err(|error| {
        let message = format!("cannot load {namespace}: {error}");
        Error::new(if error.is("XQST0059") { "FOQM0002" } else { "FOQM0003" }, message)
    })?;
    check_inputs(&program, context_item.as_ref(), &variables)
        .map_err(|error| Error::new("FOQM0005", error.message()))?;
    let environment = cx.environment().sibling(Arc::new(program), context_item, variables);
    environment.enter(cx.as_caller(), |cx| exports(cx, &environment, namespace)).map(Sequence::from)
}

fn check_inputs(
    program: &Program,
    context_item: Option<&Item>,
    variables: &[(QName, Sequence)],
) -> Result<()> {
    for (name, value) in variables {
        let globals =
            program.globals.iter().filter(|global| global.external && global.name == *name);
        let mut types = globals.flat_map(|global| &global.declared);
        types.try_for_each(|declared| declared.check(value))?;
    }
    let Some(item) = context_item else { return Ok(()) };
    program.context_item.types.iter().try_for_each(|declared| declared.check(&item.clone().into()))
}

/// The map of the public variables and functions in a namespace.
fn exports(cx: &mut Context, environment: &Arc<Environment>, namespace: &str) -> Result<Map> {
    let program = cx.program();
    let mut variables = Map::new();
    for (index, global) in program.globals.iter().enumerate() {
        if !global.private && global.name.uri() == namespace {
            let value = cx.global(GlobalId(index)).map_err(Error::catchable)?.clone();
            variables.insert(global.name.clone().into(), value);
        }
    }
    let mut functions = BTreeMap::<QName, Map>::new();
    for (index, declared) in program.functions.iter().enumerate() {
        let Some(name) =
            declared.name.as_ref().filter(|name| !declared.private && name.uri() == namespace)
        else {
            continue;
        };
        // The wrapper keeps the module's variables alive for as long as the function is.
        let function = cx.user_item(FunctionId(index), Vec::new());
        let environment = environment.clone();
        let callable = Callable::Native(Box::new(move |_, args, caller| {
            environment.call(&function, args, caller)
        }));
        let wrapper = Function::new(Some(name.clone()), declared.signature.clone(), callable);
        functions.entry(name.clone()).or_default().insert(wrapper.arity().into(), wrapper.into());
    }
    let functions: Map =
        functions.into_iter().map(|(name, arities)| (name.into(), arities.into())).collect();
    let entries = [("variables", variables), ("functions", functions)];
    Ok(entries.into_iter().map(|(name, map)| (name.into(), map.into())).collect())
}

fn default_collation(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.statics.default_collation_uri.clone().into())
}

fn default_language(_: &mut Context, _: &Args) -> Result<Sequence> {
    Ok(Atomic::String("en".into(), AtomicType::Language).into())
}

fn static_base_uri(_: &mut Context, args: &Args) -> Result<Sequence> {
    Ok(args.statics.base_uri.clone().map(Atomic::AnyUri).into())
}
