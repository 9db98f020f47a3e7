//! The plain writer as a receiver of nodes.

use xcleave_xml::serialize::XmlWriter;
use xcleave_xml::{ParseOptions, parse_fragment};

#[test]
fn it_declares_just_what_its_place_lacks() {
    let cases: [(&[_], &str, &str); 5] = [
        (
            &[],
            "<a b='&lt;'>&amp;<c></c><!--d--><?e?></a>",
            r#"<a b="&lt;">&amp;<c/><!--d--><?e?></a>"#,
        ),
        (&[("", "u")], "<a><b/></a><c/>", r#"<a xmlns=""><b/></a><c xmlns=""/>"#),
        (&[("", "u")], "<a xmlns='u'/>", "<a/>"),
        (&[("p", "u")], "<a xmlns:p='u' p:b='1' xml:lang='en'/>", r#"<a p:b="1" xml:lang="en"/>"#),
        (&[("p", "u")], "<p:a xmlns:p='v'/>", r#"<p:a xmlns:p="v"/>"#),
    ];
    for (scope, source, expected) in cases {
        let mut writer = XmlWriter::within(scope.iter().copied().collect());
        let fragment = parse_fragment(source, &ParseOptions::default()).unwrap();
        fragment.get().children().for_each(|node| node.send(&mut writer));
        assert_eq!(String::from_utf8(writer.into_bytes()).unwrap(), expected);
    }
}
