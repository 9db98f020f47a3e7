//! Several inputs and folders.

use crate::sandbox::{CUTS, Sandbox};

fn with_folder() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("docs/b.xml", "<d><n>2</n></d>");
    sandbox.write("docs/a.xml", "<d><n>1</n><old/></d>");
    sandbox.write("docs/more/c.xml", "<d><n>3</n><old/></d>");
    sandbox.write("docs/notes.txt", "not XML");
    sandbox
}

#[test]
fn ranges_over_the_documents_in_order() {
    let sandbox = with_folder();
    for cut in CUTS {
        let query = |arguments: &[&str]| sandbox.run(&[&["query"], arguments, cut].concat()).ok();
        assert_eq!(query(&["/d/n/text()", "docs"]), "1\n2\n3\n");
        assert_eq!(query(&["/d/n/text()", "docs/b.xml", "docs/a.xml"]), "2\n1\n");
        assert_eq!(query(&["count(collection()), sum(collection()//n)", "docs"]), "3\n6\n");
    }
}

#[test]
fn replaces_the_changed_files_only() {
    let sandbox = with_folder();
    let old = std::time::UNIX_EPOCH + std::time::Duration::from_secs(1_000_000);
    std::fs::File::options()
        .write(true)
        .open(sandbox.path("docs/b.xml"))
        .unwrap()
        .set_modified(old)
        .unwrap();
    sandbox.run(&["update", "delete node //old", "docs", "--in-place"]).ok();
    assert_eq!(
        sandbox.read("docs/a.xml") + &sandbox.read("docs/more/c.xml"),
        "<d><n>1</n></d><d><n>3</n></d>"
    );
    assert_eq!(sandbox.path("docs/b.xml").metadata().unwrap().modified().unwrap(), old);
    assert_eq!(sandbox.list("docs"), ["a.xml", "b.xml", "more", "notes.txt"]);
}

#[test]
fn one_bad_file_is_named_and_stops_all_replacements() {
    let sandbox = with_folder();
    sandbox.write("docs/z.xml", "<d>\n<old></d>");
    sandbox.run(&["check", "docs"]).ends(3, &["z.xml:2:"]);
    sandbox.run(&["update", "delete node //old", "docs", "--in-place"]).ends(3, &["z.xml:2:"]);
    assert_eq!(sandbox.run(&["query", "count(//old)", "docs/a.xml", "docs/more"]).ok(), "2\n");
    assert_eq!(sandbox.list("docs/more"), ["c.xml"]);
}

#[test]
fn several_documents_have_no_single_output() {
    let outcome =
        with_folder().run(&["update", "delete node //old", "docs"]).ends(2, &["--in-place"]);
    assert_eq!(outcome.stdout, "");
}
