//! The options that say how to read an input. Each case fails without its option, and the message names it.

use crate::sandbox::Sandbox;

#[test]
fn each_option_makes_its_input_readable() {
    let sandbox = Sandbox::new();
    sandbox.write("other/names.dtd", "<!ENTITY me 'Zoë'>");
    sandbox.write("secret.txt", "included");
    let cases: [(&[u8], &[&str], &str); 5] = [
        (b"<a>caf\xe9</a>", &["--encoding", "windows-1252"], "café\n"),
        (b"<!DOCTYPE a SYSTEM 'gone.dtd'><a>&me;</a>", &["--dtd", "other/names.dtd"], "Zoë\n"),
        (
            b"<!DOCTYPE a [<!ENTITY e SYSTEM 'secret.txt'>]><a>&e;</a>",
            &["--external-entities"],
            "included\n",
        ),
        (b"<a>salt & pepper</a>", &["--recover"], "salt & pepper\n"),
        (b"<a>1</a>\n<a>2</a>", &["--multi-doc"], "1\n2\n"),
    ];
    for (document, options, expected) in cases {
        sandbox.write("in.xml", document);
        sandbox.run(&["check", "in.xml"]).ends(3, &[options[0]]);
        sandbox.run(&[&["check", "in.xml"], options].concat()).ok();
        assert_eq!(
            sandbox.run(&[&["query", "/a/string()", "in.xml"], options].concat()).ok(),
            expected
        );
    }
}

#[test]
fn repairs_are_reported() {
    let sandbox = Sandbox::new();
    sandbox.write("in.xml", "<a>\n\u{1}\u{2}</a>");
    sandbox.run(&["check", "in.xml", "--recover"]).ends(0, &["note:", "in.xml"]);
}

#[test]
fn concatenated_documents_are_updated_as_one_file() {
    let sandbox = Sandbox::new();
    sandbox.write("log.xml", "<e><x/>1</e>\n<e>2</e>\n<e><x/>3</e>\n");
    sandbox.run(&["update", "delete node //x", "log.xml", "--multi-doc", "--in-place"]).ok();
    assert_eq!(sandbox.read("log.xml"), "<e>1</e>\n<e>2</e>\n<e>3</e>\n");
}
