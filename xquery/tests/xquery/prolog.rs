//! Declarations, modules, and the static rules of updates.

use std::sync::Arc;

use xcleave_xquery::{CompileOptions, Inputs, ModuleResolver, ModuleSource, Result, compile};

use crate::support::{check, check_with};

#[test]
fn settings_are_declared_once() {
    check(&[
        ("declare default element namespace 'urn:d'; namespace-uri(<a/>)", "urn:d"),
        ("declare default function namespace 'urn:f'; declare function f() { 1 }; f()", "1"),
        (
            "declare default order empty greatest; for $i in 1 to 2 order by $i[. = 2] return $i",
            "2 1",
        ),
        ("declare namespace local = ''; local:f()", "XPST0081"),
        ("declare namespace p = 'a'; declare namespace p = 'b'; 1", "XQST0033"),
        ("declare namespace xml = 'a'; 1", "XQST0070"),
        ("declare base-uri 'a:b'; declare base-uri 'a:b'; 1", "XQST0032"),
        ("declare default collation 'urn:none'; 1", "XQST0038"),
        ("declare decimal-format f; declare decimal-format f; 1", "XQST0111"),
        ("import schema 'urn:s'; 1", "XQST0009"),
        ("import schema default element namespace '' at 's.xsd'; 1", "XQST0009"),
        ("import schema namespace s = ''; 1", "XQST0057"),
        ("import schema namespace xmlns = 'urn:s'; 1", "XQST0070"),
        ("import schema 'urn:s' at 's.xsd', '%z'; 1", "XQST0046"),
        ("declare option local:anything ''; (# local:pragma #) { 1 }", "1"),
        ("(# local:pragma #) {}", "XQST0079"),
        ("declare %private %public variable $a := 1; 1", "XQST0116"),
        ("declare %fn:fast function local:f() { 1 }; 1", "XQST0045"),
    ]);
}

#[test]
fn globals_are_evaluated_once_when_read() {
    check(&[
        ("declare variable $a := $b + 1; declare variable $b := 1; $a", "2"),
        ("declare variable $a := <a/>; $a is $a", "true"),
        ("declare variable $a := error(); declare variable $b external; 1", "1"),
        ("declare variable $a external; $a", "XPDY0002"),
        ("declare variable $a external := 3; $a", "3"),
        ("declare variable $a as xs:string := 3; $a", "XPTY0004"),
        ("declare variable $a := $a; 1", "XPST0008"),
        ("declare variable $a := local:f(); declare function local:f() { $a }; $a", "XQDY0054"),
        (
            "declare context item := $a; declare variable $a := 4; declare variable $b := . + 1; (9 ! $b, .)",
            "5 4",
        ),
        ("declare context item := $a; declare variable $a := .; .", "XQDY0054"),
        ("declare context item as node() := 1; .", "XPTY0004"),
    ]);
}

struct Library;

impl ModuleResolver for Library {
    fn resolve(&self, namespace: &str, _: &[String]) -> Result<Vec<ModuleSource>> {
        let prolog = match namespace {
            "even" => {
                "import module namespace o = 'odd';
                 declare variable $m:scale as xs:integer external := 2;
                 declare %private variable $m:zero := 0;
                 declare function m:is($n) { $n = $m:zero or o:is($n - 1) };
                 declare function m:scaler() { function($n) { $n * $m:scale } };"
            }
            "odd" => {
                "import module namespace e = 'even'; declare function m:is($n) { $n != 0 and e:is($n - 1) };"
            }
            "self" => "import module namespace m = 'self'; declare variable $m:v := 1;",
            "focus" => "declare context item := 1;",
            "stray" => "declare variable $v := 1;",
            _ => return Ok(Vec::new()),
        };
        Ok(vec![ModuleSource {
            text: format!("module namespace m = '{namespace}'; {prolog}"),
            location: None,
        }])
    }
}

#[test]
fn modules_export_their_public_declarations() {
    let options = CompileOptions { modules: Arc::new(Library), ..CompileOptions::default() };
    let scale = |value: &str| {
        format!(
            "load-xquery-module('even', map {{ 'variables': map {{ QName('even', 'scale'): {value} }} }})"
        )
    };
    check_with(
        &options,
        &Inputs::default(),
        &[
            ("import module namespace e = 'even'; e:is(4), e:is(3), $e:scale", "true false 2"),
            ("import module namespace e = 'even'; $e:zero", "XPST0008"),
            ("import module namespace e = 'even'; Q{odd}is(1)", "XPST0017"),
            ("import module 'even'; import module 'even'; 1", "XQST0047"),
            ("import module 'stray'; 1", "XQST0048"),
            ("import module 'self'; $Q{self}v", "1"),
            ("import module 'focus'; 1", "XQST0113"),
            ("import module 'absent'; 1", "XQST0059"),
            ("load-xquery-module('even')?variables?*", "2"),
            (&(scale("5") + "?functions?(QName('even', 'scaler'))?0()(3)"), "15"),
            (&scale("'five'"), "FOQM0005"),
            ("load-xquery-module('absent')", "FOQM0002"),
            ("load-xquery-module('stray')", "FOQM0003"),
        ],
    );
}

#[test]
fn a_static_error_carries_the_text_of_its_module() {
    let options = CompileOptions { modules: Arc::new(Library), ..CompileOptions::default() };
    let error = compile("import module 'stray'; 1", &options).unwrap_err();
    let span = error.span().unwrap();
    assert_eq!(&error.module().unwrap().text[span.start as usize..span.end as usize], "$v");
}

#[test]
fn updating_expressions_stand_only_where_no_value_is_needed() {
    let cases = [
        ("delete node a, (), error()", Ok(true)),
        ("for $a in a return if ($a) then delete node $a else ()", Ok(true)),
        ("declare updating function local:f() { delete node a }; local:f()", Ok(true)),
        ("copy $c := a modify delete node $c/b return $c", Ok(false)),
        ("a transform with { delete node b }", Ok(false)),
        ("delete node a, 1", Err("XUST0001")),
        ("count(delete node a)", Err("XUST0001")),
        ("let $a := delete node a return ()", Err("XUST0001")),
        ("declare function local:f() { delete node a }; 1", Err("XUST0001")),
        ("declare updating function local:f() { 1 }; 1", Err("XUST0002")),
        ("copy $c := a modify 1 return $c", Err("XUST0002")),
        ("declare updating function local:f() as item()* { () }; 1", Err("XUST0028")),
    ];
    for (query, expected) in cases {
        let found = compile(query, &CompileOptions::default());
        let found = found
            .as_ref()
            .map(|program| program.is_updating)
            .map_err(|error| error.code().unwrap().local());
        assert_eq!(found, expected, "{query}");
    }
}
