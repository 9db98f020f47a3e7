//! Constructed content, the `lines` format and W3C serialization, from queries to bytes.

use std::sync::Arc;

use xcleave_xquery::output::{Format, Output};
use xcleave_xquery::{CompileOptions, Context, Environment, Inputs, Result, compile};

const PROLOG: &str =
    "declare namespace output = 'http://www.w3.org/2010/xslt-xquery-serialization';";

fn bytes(query: &str) -> Result<Vec<u8>> {
    let program = Arc::new(compile(&format!("{PROLOG}{query}"), &CompileOptions::default())?);
    let format = match program.serialization.declares_method() {
        true => Format::Serialized(Arc::clone(&program.serialization)),
        false => Format::lines(&program.serialization),
    };
    let environment = Environment::new(program, Inputs::default());
    let mut bytes = Vec::new();
    let mut output = Output::bytes(&mut bytes, &format)?;
    Context::new(&environment).run_into(&mut output)?;
    output.finish()?;
    Ok(bytes)
}

/// Holds each query to its output, less the last line feed, or to its error code.
pub fn check<Q: AsRef<str>>(cases: &[(Q, &str)]) {
    let mut failures = Vec::new();
    for (query, expected) in cases {
        let (query, result) = (query.as_ref(), bytes(query.as_ref()));
        let found = result.map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        match &found {
            Ok(text) if text.strip_suffix('\n').unwrap_or(text) == *expected => {}
            Err(error) if error.is(expected) => {}
            Ok(text) => failures.push(format!("{query}\n  gives {text:?}, not {expected:?}")),
            Err(error) => failures.push(format!("{query}\n  raises {error}, not {expected:?}")),
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// `body` after the output declarations in `options`, which are written `name=value;name=value`.
fn with(options: &str, body: &str) -> String {
    let options = options.split(';').filter_map(|option| option.split_once('='));
    let prolog = options.map(|(name, value)| format!("declare option output:{name} '{value}';"));
    prolog.chain([body.to_owned()]).collect()
}

#[test]
fn lines() {
    check(&[
        ("1, 'a<b', 2.50, <a>&lt;</a>/text(), <a b='&quot;'/>/@b", "1\na<b\n2.5\n<\n\""),
        ("document { <!--c-->, 'x<', <?p?>, <a/> }, <?p d?>", "<!--c-->x&lt;<?p?><a/>\n<?p d?>"),
        (
            "<a b='&#9;&#10;&lt;'>&#13;&#x2028;&#x85;€£></a>",
            "<a b=\"&#x9;&#xA;&lt;\">&#xD;&#x2028;&#x85;€£&gt;</a>",
        ),
        (
            "map { 'a/b': [1, (), true(), <t>x</t>, <t k='v'/>/@k] }",
            r#"{"a/b":[1,null,true,"x","v"]}"#,
        ),
        ("[(1, 2)]", "SERE0023"),
        ("abs#1, namespace p { 'urn:p' }, ''", "fn:abs#1\nurn:p\n"),
    ]);
}

#[test]
fn escaping_finds_a_character_at_every_offset() {
    let text =
        |at: usize, middle: &str| format!("{}{middle}{}", "x".repeat(at), "y".repeat(40 - at));
    for at in 0..=40 {
        let expected = format!("<a b=\"{0}\">{0}</a>", text(at, "&amp;"));
        check(&[(expected.as_str(), expected.as_str())]);
    }
}

#[test]
fn content_rules() {
    check(&[
        ("<a>{1, [2, [3]]}{4}{'', ''}</a>", "<a>1 2 34 </a>"),
        ("<a>{1, text {''}, 2, document {3}, 4}</a>", "<a>1234</a>"),
        ("<a>{'', document {()}, attribute b {1}}</a>", "<a b=\"1\"/>"),
        ("count(<a>x{'y'}{document {'z'}}</a>/node())", "1"),
        ("<a xml:id=' x  y '/>", "<a xml:id=\"x y\"/>"),
        ("<a>{'', '', attribute b {1}}</a>", "XQTY0024"),
        ("<a b='1'>{attribute b {2}}</a>", "XQDY0025"),
        ("<a>{(1 to 99, 50) ! attribute {'a' || .} {}}</a>", "XQDY0025"),
        ("<a>{document {attribute b {1}}}</a>", "XPTY0004"),
        ("<a>{map {}}</a>", "XQTY0105"),
    ]);
}

#[test]
fn namespaces() {
    let copy = |modes: &str| {
        format!(
            "declare copy-namespaces {modes}; let $b := <b xmlns:q='urn:q'/> \
             return string-join(sort(in-scope-prefixes(<a xmlns:p='urn:p'>{{$b}}</a>/b)), ' ')"
        )
    };
    check(&[
        (copy("preserve, inherit"), "p q xml"),
        (copy("preserve, no-inherit"), "q xml"),
        (copy("no-preserve, inherit"), "p xml"),
        (copy("no-preserve, no-inherit"), "xml"),
    ]);
    check(&[
        (
            "let $b := <b><c/></b> return <a xmlns='u'>{$b}</a>",
            r#"<a xmlns="u"><b xmlns=""><c/></b></a>"#,
        ),
        ("<a>{attribute {QName('u', 'k')} {1}}</a>", r#"<a xmlns:ns0="u" ns0:k="1"/>"#),
        (
            "<a>{attribute {QName('u', 'p:k')} {1}, namespace p {'v'}}</a>",
            r#"<a xmlns:p="v" xmlns:ns0="u" ns0:k="1"/>"#,
        ),
        (
            "element {QName('u', 'p:a')} {namespace p {'v'}}",
            r#"<ns0:a xmlns:p="v" xmlns:ns0="u"/>"#,
        ),
        ("<a xmlns:p='u'>{namespace p {'v'}}</a>", "XQDY0102"),
        ("<a>{namespace {''} {'v'}}</a>", "XQDY0102"),
    ]);
}

#[test]
fn xml_and_text_methods() {
    let xml = |more: &str, body| with(&format!("method=xml;omit-xml-declaration=yes;{more}"), body);
    check(&[
        (with("method=xml", "1, 2, <a/>, 3"), r#"<?xml version="1.0" encoding="UTF-8"?>1 2<a/>3"#),
        (xml("item-separator=,", "1, <a>{2, 3}</a>, text {4}"), "1,<a>2 3</a>,4"),
        (
            xml("indent=yes", "<a><b><c/></b><p>x<i/></p></a>"),
            "<a>\n  <b>\n    <c/>\n  </b>\n  <p>x<i/></p>\n</a>",
        ),
        (
            xml("indent=yes", "<a>{' '}<!--c--><b>{' '}</b>{' '}</a>"),
            "<a> <!--c-->\n  <b> </b>\n</a>",
        ),
        (
            xml("indent=yes", "<a xml:space='preserve'><b/></a>"),
            "<a xml:space=\"preserve\"><b/></a>",
        ),
        (xml("indent=yes;suppress-indentation=a", "<a><b><c/></b></a>"), "<a><b><c/></b></a>"),
        (
            xml("cdata-section-elements=a;encoding=us-ascii", "<a>{']]'}&gt;é<b>&lt;</b></a>"),
            "<a><![CDATA[]]]]><![CDATA[>]]>&#xE9;<b>&lt;</b></a>",
        ),
        (xml("normalization-form=NFC", "<a>e{text {'&#x301;'}}</a>"), "<a>\u{E9}</a>"),
        (
            xml("doctype-system=a.dtd;doctype-public=P", "<a/>"),
            r#"<!DOCTYPE a PUBLIC "P" "a.dtd"><a/>"#,
        ),
        (with("method=text", "1, 2, <a b='c'>&lt;<!--c--></a>"), "1 2<"),
        (xml("", "attribute a {1}"), "SENR0001"),
        (xml("doctype-system=a.dtd", "<a/>, <b/>"), "SEPM0004"),
        (xml("encoding=us-ascii", "<é/>"), "SERE0008"),
        (xml("standalone=yes", "<a/>"), "SEPM0009"),
        (xml("undeclare-prefixes=yes", "<a/>"), "SEPM0010"),
        (xml("encoding=morse", "1"), "SESU0007"),
        (xml("normalization-form=NFX", "1"), "SESU0011"),
        (xml("version=3.0", "1"), "SESU0013"),
        (xml("indent=often", "1"), "SEPM0016"),
        (xml("colour=red", "1"), "XQST0109"),
        (xml("method=text", "1"), "XQST0110"),
        (xml("parameter-document=no-such-file.xml", "1"), "XQST0119"),
    ]);
}

#[test]
fn encodings() {
    let cases: [(&str, &[u8]); 5] = [
        ("encoding=UTF-16", b"\xFE\xFF\x00\xE9"),
        ("encoding=UTF-16LE", b"\xE9\x00"),
        ("encoding=ISO-8859-1", b"\xE9"),
        ("encoding=macintosh", b"\x8E"),
        ("byte-order-mark=yes", b"\xEF\xBB\xBF\xC3\xA9"),
    ];
    for (option, expected) in cases {
        assert_eq!(
            bytes(&with(&format!("method=text;{option}"), "'é'")).unwrap(),
            expected,
            "{option}"
        );
    }
}

#[test]
fn html_methods() {
    let html = |more: &str, body| with(&format!("method=html;{more}"), body);
    let meta = r#"<meta http-equiv="Content-Type" content="text/html; charset=UTF-8">"#;
    check(&[
        (
            html("", "<html><head><meta http-equiv='content-type' content='old'/></head></html>"),
            &format!("<!DOCTYPE html><html><head>{meta}</head></html>"),
        ),
        (
            html("", "<p><BR/><b/><input checked='checked' alt='&lt;'/></p>"),
            r#"<p><BR><b></b><input checked alt="<"></p>"#,
        ),
        (html("", "<script>a &lt; b</script>, <?p d?>"), "<script>a < b</script><?p d>"),
        (html("", "<a href='é ?&amp;' title='é'/>"), r#"<a href="%C3%A9 ?&amp;" title="é"></a>"#),
        (
            html("", "<s:svg xmlns:s='http://www.w3.org/2000/svg'/>"),
            r#"<svg xmlns="http://www.w3.org/2000/svg"/>"#,
        ),
        (
            html("indent=yes", "<div><p><b/><i/></p><pre><p/></pre></div>"),
            "<div>\n  <p><b></b><i></i></p>\n  <pre><p></p></pre>\n</div>",
        ),
        (html("html-version=4", "'&#x80;'"), "SERE0014"),
        (html("", "<?p >?>"), "SERE0015"),
        (with("method=xhtml;omit-xml-declaration=yes", "<p><br/><b/></p>"), "<p><br /><b></b></p>"),
    ]);
}

#[test]
fn json_and_adaptive_methods() {
    let json = |more: &str, body| with(&format!("method=json;{more}"), body);
    check(&[
        (json("", "()"), "null"),
        (json("encoding=us-ascii", "['/&#9;&#x1F600;', <a/>]"), r#"["\/\t\uD83D\uDE00","<a\/>"]"#),
        (json("indent=yes", "map {'a': [1, []]}"), "{\n  \"a\": [\n    1,\n    []\n  ]\n}"),
        (json("json-node-output-method=text", "<a>b</a>"), "\"b\""),
        (json("allow-duplicate-names=yes", "map {1: 2, '1': 3}"), r#"{"1":2,"1":3}"#),
        (json("", "map {1: 2, '1': 3}"), "SERE0022"),
        (json("", "1, 2"), "SERE0023"),
        (json("", "1e0 div 0"), "SERE0020"),
        (json("", "abs#1"), "SERE0021"),
        (
            with(
                "method=adaptive",
                "map {1: ('\"', 25e0)}, [(), false()], attribute a {'<'}, xs:gDay('---05')",
            ),
            "map{1:(\"\"\"\",2.5e1)}\n[(),false()]\na=\"&lt;\"\nxs:gDay(\"---05\")",
        ),
    ]);
}

#[test]
fn the_serialize_function() {
    let element = |children: &str| {
        format!(
            "serialize(<a>$</a>, <output:serialization-parameters>{children}</output:serialization-parameters>)"
        )
    };
    let entry = "<output:character-map character='$' map-string='&amp;'/>";
    check(&[
        ("serialize((<a/>, 1))".into(), "<a/>1"),
        ("serialize('$', map {'use-character-maps': map {'$': '<'}, 'other': 1})".into(), "<"),
        (
            "serialize(<a>b</a>, map {'cdata-section-elements': xs:QName('a')})".into(),
            "<a><![CDATA[b]]></a>",
        ),
        ("serialize(1, map {'indent': 'yes'})".into(), "XPTY0004"),
        ("serialize(1, <a/>)".into(), "XPTY0004"),
        (element("<output:method value='text'/>"), "$"),
        (
            element(&format!("<output:use-character-maps>{entry}</output:use-character-maps>")),
            "<a>&</a>",
        ),
        (
            element(&format!(
                "<output:use-character-maps>{entry}{entry}</output:use-character-maps>"
            )),
            "SEPM0018",
        ),
        (element("<output:indent value='often'/>"), "SEPM0017"),
        (element("<output:indent value='no'/><output:indent value='no'/>"), "SEPM0019"),
    ]);
}

#[test]
fn what_is_written_piece_by_piece_has_the_bytes_of_the_whole() {
    let bodies = [
        "array {}",
        "array { 1, 'é/', <a b='1'>x<c/></a>, text { 't' }, attribute a { 1 }, map { 1: () }, [[]] }",
        "array { for $n in 1 to 3 return array { 1 to $n - 1 } }, 2, array { 3 }",
        "map { 'n': 1, 2: array { 1 to 20000 }, 'm': map { 'e': array {}, 'f': map {} }, 'o': () }",
        "[(), if (1) then array { <a/>, document { <b/> } } else 0, [1, array { 2 }]]",
        "[(1, 2), array { true#0 }]",
        "map { 1: array {}, '1': 2 }",
        "map { 'a': array {}, 'a': 2 }",
        "<a>{ array { 1, 2 }, [3, (<b/>, 4)], array {} }{ array { 5 } }</a>",
        "<a>{ array { attribute b { 1 } }, array { map {} } }</a>",
        "<a xmlns:p='u' b='\"'>{ local:f(), array { local:f() } }</a>",
        "1, document { local:f() }, 2",
    ];
    let options = [
        "",
        "indent=yes",
        "encoding=US-ASCII",
        "item-separator=|;omit-xml-declaration=no",
        "normalization-form=NFD;allow-duplicate-names=yes",
        "json-node-output-method=text",
    ];
    let methods =
        ["", "method=json", "method=adaptive", "method=xml", "method=text", "method=html"];
    for (method, options) in methods.iter().flat_map(|it| options.map(|options| (it, options))) {
        let run = |body: &str| {
            let body = format!("declare function local:f() {{ <b><c>é/</c></b> }}; {body}");
            let result = bytes(&with(&format!("{method};{options}"), &body));
            result.map_err(|error| error.code().cloned())
        };
        for body in bodies {
            let whole = run(&format!("let $whole := ({body}) return $whole"));
            assert!(run(body) == whole, "{method};{options}: {body}");
        }
    }
}

#[test]
fn a_loop_over_attributes_and_children_writes_what_it_evaluates_to() {
    let lists = [
        "$n/@* | $n/node()",
        "$n/(node(), @k, @*)",
        "($n/node(), $n/@*, $n/b)",
        "$n/node() except $n/b",
        "$n/* intersect $n/node()[not(self::b or self::text())]",
        "$n/(@*, node())[self::* and not(self::b)]",
        "$n/node()[self::attribute()] | $n/@*[self::*] | $n/comment()",
        "$n/* | $m/*",
        "@k | text()",
    ];
    let bodies =
        ["! (name() || .)", "! position()", "! last()", "! (if (self::text()) then . else name())"];
    for (list, body) in lists.iter().flat_map(|list| bodies.map(|body| (list, body))) {
        let run = |list: &str| {
            let nodes = "let $n := <a k='1' l='2'>t<b>u</b><!--c--><c/>v</a>, $m := <m><d/></m>";
            bytes(&format!("{nodes} return $n ! <o>{{ ({list}) {body} }}</o>")).unwrap()
        };
        assert!(run(list) == run(&format!("reverse(reverse(({list})))")), "{list} {body}");
    }
}
