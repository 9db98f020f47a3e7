//! The functions on nodes.

use crate::support::{check, check_on};

const BOOK: &str = r#"<!DOCTYPE book [<!ATTLIST part key ID #IMPLIED see IDREFS #IMPLIED>]>
<book xmlns:n="urn:n" xml:lang="en-GB" xml:base="file:///shelf/"><part key="p1" see="p2 x">one<!--c-->two</part><part
key="p2" see="p2" xml:base="b/c" xml:lang="de"><n:note n:by="me" xml:id="x"/><?go on?></part></book>"#;

#[test]
fn accessors_give_properties() {
    check_on(
        BOOK,
        &[
            (
                "//*:note ! (name(), local-name(), namespace-uri(), node-name(), nilled())",
                "n:note note urn:n n:note false",
            ),
            (
                "name(//processing-instruction()), count((node-name(/), nilled(/))), string(/), data(//@see)",
                "go 0 onetwo p2 x p2",
            ),
            (
                "//part ! base-uri(), base-uri(//@*:by)",
                "file:///shelf/ file:///shelf/b/c file:///shelf/b/c",
            ),
            (
                "//* ! lang('EN'), lang('e', /*), lang('de', //@*:by)",
                "true true false false false true",
            ),
            ("//* ! has-children(), root(//comment()) is /", "true true true false true"),
        ],
    );
    check(&[
        ("name()", "XPDY0002"),
        ("1 ! name()", "XPTY0004"),
        ("string([])", "FOTY0014"),
        ("data(map {})", "FOTY0013"),
    ]);
}

#[test]
fn places_in_the_tree() {
    check_on(
        BOOK,
        &[
            ("path(), path((//text())[2])", "/ /Q{}book[1]/Q{}part[1]/text()[2]"),
            ("path(//@*:by)", "/Q{}book[1]/Q{}part[2]/Q{urn:n}note[1]/@Q{urn:n}by"),
            ("path(<a b=''/>/@b)", "Q{http://www.w3.org/2005/xpath-functions}root()/@b"),
            (
                "innermost(reverse(//*)) ! name(), outermost((//@*:by, //part, //part)) ! name()",
                "part n:note part part",
            ),
            (
                "let $all := (/, //node(), //@*, <a/>, <a/>) return count(distinct-values($all ! generate-id())) - count($all)",
                "0",
            ),
            (
                "generate-id(/*) eq generate-id(//part/..), matches(generate-id(), '^[a-z][a-z0-9]*$')",
                "true true",
            ),
        ],
    );
}

#[test]
fn identifiers_are_followed() {
    check_on(
        BOOK,
        &[
            (
                "id(('x p1', 'p1', 'none')) ! name(), element-with-id('p2')/string(@key)",
                "part n:note p2",
            ),
            ("idref('p2')/../string(@key), count(idref('p2 x'))", "p1 p2 0"),
            ("(1 to 20) ! id('i3', document { <a xml:id='i{.}'>{.}</a> }) ! string()", "3"),
            ("id('x', <a xml:id='x'/>)", "FODC0001"),
        ],
    );
}

#[test]
fn paths_among_many_siblings() {
    let record = "<a/>t<p:a xmlns:p='u'><b/></p:a><!--c--><?a?><q:a xmlns:q='u'/>";
    let query = "let $position := function($n) {
          1 + count($n/preceding-sibling::node()[deep-equal(node-name(), node-name($n))]
            [(. instance of element()) = ($n instance of element())][(. instance of text()) = ($n instance of text())])
        }
        return every $n in (/r/node()[100], reverse(/r/node())) satisfies ends-with(path($n), '[' || $position($n) || ']')";
    check_on(&format!("<r>{}</r>", record.repeat(30)), &[(query, "true")]);
    // Counted anew for each, these would take billions of steps.
    let cases = [("(/r/a ! path())[last()]", "/Q{}r[1]/Q{}a[50000]")];
    check_on(&format!("<r>{}</r>", "<a/>".repeat(50_000)), &cases);
}
