//! XQuery Update, seen through `copy … modify` and through the pending updates.

use std::sync::{Arc, Mutex};

use xcleave_xml::Node;
use xcleave_xquery::{
    CompileOptions, Context, Environment, Inputs, ModuleResolver, ModuleSource, Resources, Result,
    compile,
};

use crate::support::{check, shown};

/// Checks what each update makes of `element`, which is the context item of the update.
#[track_caller]
fn check_changes(element: &str, cases: &[(&str, &str)]) {
    for (update, expected) in cases {
        check(&[(&format!("{element} transform with {{ {update} }}"), expected)]);
    }
}

#[test]
fn each_expression_changes_its_target() {
    check_changes(
        "<r k='1'>t<a/><?p d?></r>",
        &[
            ("()", r#"<r k="1">t<a/><?p d?></r>"#),
            ("delete nodes (a, @k, text(), .)", "<r><?p d?></r>"),
            (
                "insert node (attribute l {}, 1, [2, ''], <b/>) before a",
                r#"<r k="1" l="">t1 2 <b/><a/><?p d?></r>"#,
            ),
            ("insert node document { <b/>, 'c' } into a", r#"<r k="1">t<a><b/>c</a><?p d?></r>"#),
            (
                "replace node a with ., replace node @k with ()",
                r#"<r>t<r k="1">t<a/><?p d?></r><?p d?></r>"#,
            ),
            (
                "for $n in (@k, node()) return replace value of node $n with (8, 9)",
                r#"<r k="8 9">8 9<a>8 9</a><?p 8 9?></r>"#,
            ),
            (
                "for $n in (., @k, node()[3]) return rename node $n as 'n'",
                r#"<n n="1">t<a/><?n d?></n>"#,
            ),
            (
                "rename node @k as QName('u', 'k'), delete node node()",
                r#"<r xmlns:a0="u" a0:k="1"/>"#,
            ),
        ],
    );
}

#[test]
fn updates_of_one_node_combine_in_a_fixed_order() {
    check_changes(
        "<r><a k='1'>t</a></r>",
        &[
            ("delete node a, replace node a with 1, rename node a as 'b'", "<r>1</r>"),
            ("delete node a, insert node 2 after a, insert node 1 before a", "<r>12</r>"),
            (
                "insert node 1 into a, replace value of node a with 2, delete node a/@k",
                "<r><a>2</a></r>",
            ),
            (
                "insert node 3 as last into ., insert node 1 into ., insert node 2 into ., delete node a",
                "<r>123</r>",
            ),
            ("insert node attribute k {2} into a, delete node a/@k", r#"<r><a k="2">t</a></r>"#),
        ],
    );
    check(&[
        ("count((<r>a<b/>c</r> transform with { delete node b })/node())", "1"),
        (
            "copy $a := <a/>, $b := $a modify insert node $a into $b return ($a, $b)",
            "<a/> <a><a/></a>",
        ),
        ("let $a := <a/> return copy $b := $a modify () return $a is $b", "false"),
        (
            "declare default element namespace 'u'; copy $r := <r k='1'/> \
             modify (for $n in ($r, $r/@k) return rename node $n as 'n') \
             return string-join(($r, $r/@*) ! concat('[', namespace-uri(), ']'))",
            "[u][]",
        ),
        ("copy $a := attribute a {1} modify rename node $a as 'b' return name($a)", "b"),
    ]);
}

#[test]
fn targets_and_conflicts_are_checked() {
    check_changes(
        "<r xmlns:p='u' k='1' l='2'><a/><!--c--><?p?></r>",
        &[
            ("insert node (<b/>, @k) into a", "XUTY0004"),
            ("insert node 1 into @k", "XUTY0005"),
            ("insert node 1 after @k", "XUTY0006"),
            ("delete node 1", "XUTY0007"),
            ("replace node node() with 1", "XUTY0008"),
            ("replace node a with @k", "XUTY0010"),
            ("replace node @k with 1", "XUTY0011"),
            ("rename node comment() as 'n'", "XUTY0012"),
            ("insert node @k into document {}", "XUTY0022"),
            ("replace node . with 1", "XUDY0009"),
            ("delete node <a><b/></a>/b", "XUDY0014"),
            ("rename node @k as 'm', rename node @k as 'm'", "XUDY0015"),
            ("replace node a with 1, replace node a with 1", "XUDY0016"),
            ("replace value of node a with 1, replace value of node a with 1", "XUDY0017"),
            ("rename node @k as 'l'", "XUDY0021"),
            ("insert node (@k, @k) into a, delete node a", "XUDY0021"),
            ("rename node a as QName('v', 'p:a')", "XUDY0023"),
            ("rename node . as QName('v', 'q:r'), rename node @k as QName('w', 'q:k')", "XUDY0024"),
            ("rename node b as 'n'", "XUDY0027"),
            ("insert node 1 before .", "XUDY0029"),
            ("insert node @k before document { <a/> }/a", "XUDY0030"),
            ("put(., 'file:///a.xml')", "XUDY0037"),
            ("replace value of node comment() with '--'", "XQDY0072"),
            ("replace value of node processing-instruction() with '?>'", "XQDY0026"),
        ],
    );
    check(&[("copy $a := 1 modify () return $a", "XUTY0013")]);
}

#[test]
fn namespaces_propagate_as_the_mode_says() {
    let prefixes = |mode: &str| {
        format!(
            "declare copy-namespaces {mode};
             copy $r := <p:r xmlns:p='u'><old/></p:r>
             modify (insert node <new xmlns:s='w'/> into $r, insert node attribute {{ QName('v', 'q:k') }} {{}} into $r)
             return $r/* ! string-join(sort(in-scope-prefixes(.)), ',')"
        )
    };
    check(&[
        (&prefixes("preserve, inherit"), "p,q,xml p,q,s,xml"),
        (&prefixes("preserve, no-inherit"), "p,xml s,xml"),
        (&prefixes("no-preserve, inherit"), "p,q,xml p,q,xml"),
    ]);
    check_changes(
        "<r><a/></r>",
        &[("rename node . as QName('u', 'r')", r#"<r xmlns="u"><a xmlns=""/></r>"#)],
    );
}

#[test]
fn a_prefix_propagates_down_to_the_first_element_that_binds_it() {
    // A constructor does not give the prefix of its name to the constructors inside it.
    let tree = "<p:r><a><b/></a><p:c><d/></p:c></p:r>";
    let binders = |update: &str| {
        format!(
            "declare namespace p = 'u';
             ({tree} transform with {{ {update} }})//*[in-scope-prefixes(.) = 'p'] ! local-name()"
        )
    };
    check(&[
        (&binders("delete node a/b"), "c"),
        (&binders("insert node <n><m/></n> into ."), "a b c n m"),
        (&binders("insert node 'text' after p:c"), "a b c"),
        (&binders("insert node <p:n><m/></p:n> into a"), "n c"),
        (&binders("insert node <n/> into p:c"), "c d n"),
        (&binders("rename node a as 'p:a'"), "a b c"),
    ]);
}

#[test]
fn the_module_that_applies_the_changes_decides_on_inheritance() {
    struct Library;
    impl ModuleResolver for Library {
        fn resolve(&self, _: &str, _: &[String]) -> Result<Vec<ModuleSource>> {
            let text = "module namespace m = 'm'; declare copy-namespaces preserve, no-inherit;
                declare updating function m:add($to) { insert node <n/> into $to };
                declare function m:copy($of, $change) { $of transform with { invoke updating $change(.) } };";
            Ok(vec![ModuleSource { text: text.into(), location: None }])
        }
    }
    let query = "import module namespace m = 'm';
        declare updating function local:add($to) { insert node <n/> into $to };
        let $r := <r xmlns:p='u'/>
        return ($r transform with { m:add(.) }, m:copy($r, local:add#1))
            ! (in-scope-prefixes(n) = 'p')";
    let options = CompileOptions { modules: Arc::new(Library), ..Default::default() };
    let environment =
        Environment::new(Arc::new(compile(query, &options).unwrap()), Inputs::default());
    let found = shown(|output| Context::new(&environment).run_into(output));
    assert_eq!(found.unwrap(), "true false");
}

#[test]
fn functions_can_update() {
    let prolog =
        "declare updating function local:drop($n) { delete node $n }; <r><a/></r> transform with";
    check(&[
        (&format!("{prolog} {{ local:drop(a) }}"), "<r/>"),
        (&format!("{prolog} {{ invoke updating local:drop#1(a) }}"), "<r/>"),
        (
            &format!("{prolog} {{ try {{ delete node a, error() }} catch * {{ () }} }}"),
            "<r><a/></r>",
        ),
    ]);
}

#[derive(Default)]
struct Store(Mutex<Vec<String>>);

impl Resources for Store {
    fn put(&self, uri: &str, node: &Node) -> Result<()> {
        self.0.lock().unwrap().push(format!("{uri} {}", shown(|output| output.node(node))?));
        Ok(())
    }
}

fn stored(query: &str) -> Result<Vec<String>> {
    let options = CompileOptions { base_uri: Some("file:///base/".into()), ..Default::default() };
    let environment = Environment::new(Arc::new(compile(query, &options)?), Inputs::default());
    let (mut cx, store) = (Context::new(&environment), Store::default());
    cx.run()?;
    cx.take_updates().check()?.store(&store)?;
    Ok(store.0.into_inner().unwrap())
}

#[test]
fn put_stores_the_updated_node() {
    let query = "let $r := <r><a><b/></a></r> return (put($r/a, 'a.xml'), delete nodes $r//*)";
    assert_eq!(stored(query).unwrap(), ["file:///base/a.xml <a/>"]);
    assert!(stored("put(<a/>, 'a'), put(<b/>, './a')").unwrap_err().is("XUDY0031"));
    assert!(stored("put(text { 1 }, 'a')").unwrap_err().is("FOUP0001"));
    assert!(stored("put(comment { 1 }, error())").unwrap_err().is("FOUP0001"));
    assert!(stored("put(<a/>, 'a>b')").unwrap_err().is("FOUP0002"));
}
