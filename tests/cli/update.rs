//! `update`: its outputs, its dry run and its failures.

use crate::sandbox::{CUTS, SHOP, Sandbox, records};

const DELETE: &str = "delete node //item[@id = 'b']/name";

fn deleted() -> String {
    SHOP.replace("<name>lamp &amp; shade</name>", "")
}

#[test]
fn changes_only_what_it_names() {
    for cut in CUTS {
        let sandbox = Sandbox::new();
        let update = |options: &[&str]| {
            sandbox.run(&[&["update", DELETE, "shop.xml"], cut, options].concat()).ok()
        };
        assert_eq!(update(&[]), deleted());
        assert_eq!(update(&["-o", "new.xml"]), "");
        assert_eq!((sandbox.read("new.xml"), sandbox.read("shop.xml")), (deleted(), SHOP.into()));
        assert_eq!(update(&["--in-place"]), "");
        assert_eq!(sandbox.read("shop.xml"), deleted());
        assert_eq!(sandbox.list("."), ["new.xml", "shop.xml"]);
    }
}

#[test]
fn filters_a_pipe_but_cannot_replace_it() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.pipe(&["update", DELETE], SHOP).ok(), deleted());
    sandbox.pipe(&["update", DELETE, "--in-place"], SHOP).ends(2, &["in place", "-o"]);
    sandbox.run(&["update", DELETE, "--in-place"]).ends(2, &["no input"]);
}

#[test]
fn may_write_over_its_input() {
    let sandbox = Sandbox::new();
    sandbox.run(&["update", DELETE, "shop.xml", "-o", "./shop.xml"]).ok();
    assert_eq!(sandbox.read("shop.xml"), deleted());
}

#[test]
fn keeps_a_file_compressed() {
    let sandbox = Sandbox::new();
    for (name, magic) in [
        ("s.xml.gz", &b"\x1f\x8b"[..]),
        ("s.xml.bz2", b"BZh"),
        ("s.xml.zst", b"\x28\xb5"),
        ("s.xml.xz", b"\xfd7z"),
        ("s.xml.zip", b"PK"),
    ] {
        sandbox.run(&["update", "()", "shop.xml", "-o", name]).ok();
        sandbox.run(&["update", DELETE, name, "--in-place"]).ok();
        assert!(std::fs::read(sandbox.path(name)).unwrap().starts_with(magic), "{name}");
        assert_eq!(sandbox.run(&["update", "()", name]).ok(), deleted(), "{name}");
    }
}

#[test]
fn a_dry_run_counts_and_writes_nothing() {
    let sandbox = Sandbox::new();
    let update = "delete node //name, rename node //item[1] as 'first', put(<a/>, 'put.xml')";
    for options in [&[][..], &["--in-place"], &["-o", "new.xml"]] {
        let report =
            sandbox.run(&[&["update", update, "shop.xml", "--dry-run"], options].concat()).ok();
        assert!(report.starts_with("shop.xml: 2 delete, 1 rename\n"), "{report}");
        assert!(report.contains("delete at byte 32: <name>pen</name>\n"), "{report}");
        assert!(report.ends_with("3 changes; nothing was written\n"), "{report}");
        assert_eq!(
            (sandbox.list("."), sandbox.read("shop.xml")),
            (vec!["shop.xml".into()], SHOP.into())
        );
    }
}

#[test]
fn says_when_nothing_changed() {
    Sandbox::new()
        .run(&["update", "delete node //absent", "shop.xml", "--in-place"])
        .ends(0, &["changed nothing"]);
}

#[test]
fn puts_files_only_if_all_succeeds() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&["update", "put(<a/>, 'a.xml'), put(<b/>, 'absent/b.xml')", "shop.xml"])
        .ends(4, &["absent/b.xml"]);
    assert_eq!(sandbox.list("."), ["shop.xml"]);
    sandbox
        .run(&[
            "update",
            "for $i in //item return put($i/name, $i/@id || '.xml')",
            "shop.xml",
            "--in-place",
        ])
        .ok();
    assert_eq!(sandbox.list("."), ["a.xml", "b.xml", "shop.xml"]);
    assert_eq!(sandbox.read("a.xml"), "<name>pen</name>\n");
}

#[test]
fn a_failure_leaves_every_file_as_it_was() {
    let sandbox = Sandbox::new();
    let good = records(2000);
    let cases = [
        (good.replace("</all>", "</al>"), "delete node //v", 3),
        (
            good.clone(),
            "for $r in //r return replace value of node $r with 1 idiv (1999 - $r/@n)",
            1,
        ),
        (good.clone(), "for $r in //r return rename node $r/.. as 'x'", 1),
    ];
    for (document, update, status) in cases {
        sandbox.write("in.xml", &document);
        sandbox.write("out.xml", "earlier");
        for output in ["--in-place", "-oout.xml", "-onew.xml"] {
            sandbox
                .run(&["update", update, "in.xml", "--part-size=1KiB", output])
                .ends(status, &[]);
            assert_eq!(sandbox.list("."), ["in.xml", "out.xml", "shop.xml"]);
            assert_eq!(
                (sandbox.read("in.xml"), sandbox.read("out.xml")),
                (document.clone(), "earlier".into())
            );
        }
    }
}

#[test]
fn points_to_the_other_command() {
    let sandbox = Sandbox::new();
    sandbox.run(&["query", DELETE, "shop.xml"]).ends(1, &["XUST0001", "xcleave update"]);
    sandbox
        .run(&["update", "//item", "shop.xml", "--in-place"])
        .ends(1, &["XUST0002", "xcleave query"]);
    assert_eq!(sandbox.read("shop.xml"), SHOP);
}

#[cfg(unix)]
#[test]
fn a_closed_pipe_is_an_error_if_it_costs_the_files_of_put() {
    let sandbox = Sandbox::new();
    sandbox.write("long.xml", crate::sandbox::records(50_000));
    let status_of = |update: &str| {
        sandbox.shell(&format!("(xcleave update '{update}' long.xml || echo $? >&2) | true")).stderr
    };
    assert_eq!(status_of("()"), "");
    assert!(status_of("put(<a/>, \"a.xml\")").ends_with("fn:put has stored nothing\n4\n"));
}
