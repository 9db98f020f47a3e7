//! What a host program does with the engine: options, rewriting, host operators and threads.

use std::cell::Cell;
use std::sync::{Arc, Mutex};
use std::{io, thread};

use xcleave_xml::QName;
use xcleave_xquery::ir::{Expr, ExprKind, GlobalId};
use xcleave_xquery::{
    Atomic, CompileOptions, Context, Cursor, Environment, Error, Host, Inputs, Program, Resources,
    Result, Sequence, compile, uri,
};

use crate::support::{check_with, on_document, shown};

fn compiled(query: &str) -> Program {
    compile(query, &CompileOptions::default()).unwrap()
}

#[test]
fn options_set_the_static_context() {
    let limit = QName::unqualified("limit");
    let options = CompileOptions {
        namespaces: vec![("p".into(), "urn:p".into())],
        default_element_namespace: Some("urn:d".into()),
        variables: vec![limit.clone()],
        base_uri: Some("file:///data/".into()),
        ..CompileOptions::default()
    };
    let inputs = Inputs {
        variables: vec![(limit, Atomic::untyped("3").into())],
        ..on_document("<a xmlns='urn:d' xmlns:q='urn:p' q:b='4'/>")
    };
    check_with(
        &options,
        &inputs,
        &[
            ("/a/@p:b + $limit", "7"),
            (
                "declare variable $limit as xs:integer external; $limit instance of xs:integer",
                "true",
            ),
            (
                "declare namespace p = 'urn:other'; declare variable $limit := 9; $limit, /a/@p:b",
                "9",
            ),
            ("declare base-uri 'sub/'; static-base-uri()", "file:///data/sub/"),
        ],
    );
}

#[test]
fn predicates_are_known_to_be_positional_or_not() {
    let cases = [
        ("a = 1", false),
        ("a[1]", false),
        ("contains(., 'x')", false),
        ("a/position() = 1", false),
        ("1", true),
        ("count(a)", true),
        ("a/number()", true),
        ("not(position() = 1)", true),
        ("exists(last#0)", true),
    ];
    for (predicate, positional) in cases {
        assert_eq!(compiled(predicate).body.expr.may_be_positional(), positional, "{predicate}");
    }
}

#[test]
fn free_variables_exclude_the_bound_ones() {
    let body = compiled("let $a := 1, $b := 2 return for $c in $b return function() { $c }").body;
    let ExprKind::Flwor(outer) = &body.expr.kind else { panic!("not a FLWOR expression") };
    let names: Vec<_> =
        outer.result.free_slots().iter().map(|slot| body.frame.names[slot.0].local()).collect();
    assert_eq!(names, ["b"]);
    assert_eq!(body.expr.free_slots(), []);
}

/// Stands for each `/` with the integers from 1, and fails at the tenth.
#[derive(Default)]
struct Counter(Cell<i64>);

impl Host for Counter {
    fn open<'a>(&'a self, _: usize, _: &'a [Expr], _: &mut Context<'a>) -> Result<Cursor<'a>> {
        Ok(Cursor::from_fn(|_| {
            self.0.set(self.0.get() + 1);
            if self.0.get() < 10 {
                Ok(Some(self.0.get().into()))
            } else {
                Err(Error::io(io::ErrorKind::BrokenPipe.into()))
            }
        }))
    }
}

fn replace_roots(expr: &mut Expr) {
    match expr.kind {
        ExprKind::Root => expr.kind = ExprKind::Host { id: 0, args: Vec::new() },
        _ => expr.for_each_child_mut(&mut replace_roots),
    }
}

/// The result, and the number of items that were pulled from the host.
fn hosted(query: &str) -> (Result<String>, i64) {
    let mut program = compiled(query);
    replace_roots(&mut program.body.expr);
    let (environment, host) =
        (Environment::new(Arc::new(program), Inputs::default()), Counter::default());
    (shown(|output| Context::new(&environment).with_host(&host).run_into(output)), host.0.get())
}

#[test]
fn a_host_operator_is_read_no_further_than_needed() {
    let cases = [
        ("<a>{ (/)[2] }</a>", "<a>2</a>", 2),
        ("(/) = 3", "true", 3),
        ("(1 + 2) = (/)", "true", 3),
        ("head(for $a in (/) where $a > 3 return $a)", "4", 4),
        ("subsequence(data(/), 2, 2)", "2 3", 3),
    ];
    for (query, expected, pulled) in cases {
        let (result, found) = hosted(query);
        assert_eq!((result.unwrap().as_str(), found), (expected, pulled), "{query}");
    }
}

#[test]
fn a_host_error_passes_through_try() {
    let error = hosted("try { count(/) } catch * { 0 }").0.unwrap_err();
    assert_eq!(
        error.host_cause::<io::Error>().map(io::Error::kind),
        Some(io::ErrorKind::BrokenPipe)
    );
}

#[test]
fn trace_shows_the_items() {
    #[derive(Default)]
    struct Log(Mutex<Vec<String>>);
    impl Resources for Log {
        fn trace(&self, line: &str) {
            self.0.lock().unwrap().push(line.into());
        }
    }
    let log = Arc::new(Log::default());
    let program = Arc::new(compiled("trace((1, 'a', <b>c</b>), 'seen:'), trace(())"));
    Context::new(&Environment::new(
        program,
        Inputs { resources: log.clone(), ..Inputs::default() },
    ))
    .run()
    .unwrap();
    assert_eq!(*log.0.lock().unwrap(), [r#"seen: 1, "a", <b>c</b>"#, "()"]);
}

#[test]
fn threads_share_the_globals() {
    let environment =
        Environment::new(Arc::new(compiled("declare variable $a := <a/>; $a")), Inputs::default());
    let read = || Context::new(&environment).global(GlobalId(0)).unwrap().get(0).unwrap();
    let [first, second] = thread::scope(|scope| {
        [scope.spawn(read), scope.spawn(read)].map(|reader| reader.join().unwrap())
    });
    assert_eq!(first.as_node().unwrap(), second.as_node().unwrap());
}

#[test]
fn a_function_item_outlives_its_run() {
    let run = |query| {
        let environment = Environment::new(Arc::new(compiled(query)), Inputs::default());
        (Context::new(&environment).run().unwrap(), Arc::downgrade(&environment))
    };
    let (function, home) =
        run("declare variable $n := 4; declare variable $f := function($a) { $a * $n }; $f");
    assert!(home.upgrade().is_none(), "a global that holds a function must not keep the run alive");
    let other = Environment::new(Arc::new(compiled("()")), Inputs::default());
    let result =
        Context::new(&other).call(&function.get(0).unwrap(), vec![Sequence::from(3_i64)]).unwrap();
    assert_eq!(result.atomize().unwrap(), [Atomic::integer(12)]);
}

#[test]
fn uris_are_resolved() {
    let cases = [
        ("e f.xml", Some("x://h/a/b/e f.xml")),
        ("../../../e", Some("x://h/e")),
        ("./e/..", Some("x://h/a/b/")),
        ("//g/e#f", Some("x://g/e#f")),
        ("", Some("x://h/a/b/c?d")),
        ("y:e", Some("y:e")),
        ("%zz", None),
        (":e", None),
    ];
    for (relative, expected) in cases {
        assert_eq!(
            uri::resolve(Some("x://h/a/b/c?d"), relative).as_deref(),
            expected,
            "{relative}"
        );
    }
    let path = std::path::absolute("no such 100% file#é.xml").unwrap();
    assert_eq!(uri::to_path(&uri::from_path(&path)), Some(path));
    assert_eq!(uri::to_path("x://h/a"), None);
}
