//! No output replaces an input, or another output.

use std::fs;

use xcleave::{ErrorKind, Query, Run, Target};

use crate::sandbox::{SHOP, Sandbox};

fn scene() -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, content) in [
        ("in/a.xml", "<r><n>1</n></r>"),
        ("in/b.xml", "<r><n>2</n></r>"),
        ("typed.xml", "<!DOCTYPE r SYSTEM 'r.dtd'><r>&who;</r>"),
        ("r.dtd", "<!ENTITY % more SYSTEM 'more.ent'>%more;"),
        ("more.ent", "<!ENTITY who 'Ada'>"),
        ("q.xq", "import module namespace m = 'urn:m' at 'm.xq'; m:f()"),
        ("m.xq", "module namespace m = 'urn:m'; declare function m:f() { 1 };"),
        ("ids.txt", "a\n"),
        ("w.toml", "input = 'shop.xml'\nstep = [{ file = 'q.xq' }]"),
        ("member.toml", "input = 'in'\nstep = [{ query = '1', output = 'in/b.xml' }]"),
        ("module.toml", "input = 'shop.xml'\nstep = [{ file = 'q.xq', output = 'm.xq' }]"),
        (
            "later.toml",
            "input = 'shop.xml'\nstep = [{ query = '1', output = 'q.xq' }, { file = 'q.xq' }]",
        ),
        ("linked.toml", "input = 'shop.xml'\nstep = [{ query = '1', output = 'hard.xml' }]"),
        ("out.toml", "input = 'shop.xml'\nstep = [{ query = '1', output = 'new.txt' }]"),
    ] {
        sandbox.write(name, content);
    }
    let links = "ln shop.xml hard.xml; ln -s shop.xml soft.xml; ln -s new.txt dangling";
    sandbox.shell(&format!("{links}; xcleave split shop.xml -o parts --count 1")).ok();
    sandbox
}

/// Each command exits with 2, and leaves all files as they are.
fn assert_refused(commands: &[&str], fragment: &str) {
    let sandbox = scene();
    let state = || sandbox.shell("find . | sort; find . -type f | sort | xargs cat").ok();
    let before = state();
    for command in commands {
        let outcome = sandbox.shell(&format!("xcleave {command}"));
        assert!(
            outcome.status.code() == Some(2) && outcome.stderr.contains(fragment),
            "{command}: {outcome:?}"
        );
        assert_eq!(state(), before, "{command}");
    }
}

#[test]
fn no_output_replaces_a_document() {
    let commands = [
        "query //name shop.xml -o in/../shop.xml",
        "query //name shop.xml -o hard.xml",
        "query //name shop.xml -o soft.xml",
        "query //name soft.xml -o shop.xml",
        "query //name -o shop.xml < shop.xml",
        "query //name shop.xml >> shop.xml",
        "query //name shop.xml -o /dev/stdout >> hard.xml",
        "query '(//n)[1]' in -o in/b.xml",
        "export shop.xml --records item --format jsonl -o shop.xml",
        "guide shop.xml --html shop.xml",
        "check shop.xml --stats shop.xml",
        "index shop.xml --stats shop.xml",
        "explain //name shop.xml >> shop.xml",
        "split shop.xml -o more --stats shop.xml",
        "update 'delete node //name' shop.xml >> shop.xml",
        "update 'delete node //name' shop.xml --in-place --stats shop.xml",
        "update 'put(<x/>, \"shop.xml\")' shop.xml -o new.xml",
        "update 'delete node //n[. = 1], put(<x/>, \"in/b.xml\")' in --in-place",
        "merge parts -o parts/part-000002.xml",
        "merge parts >> parts/part-000002.xml",
        "run member.toml",
        "run linked.toml",
        "watch 1 shop.xml -o hard.xml --max-runs 1",
        "watch --workload member.toml --max-runs 1",
    ];
    assert_refused(&commands, "would be overwritten");
    assert_refused(&["watch //n in -o in/new.xml --max-runs 1"], "input of the next run");
}

#[test]
fn no_output_replaces_anything_else_that_is_read() {
    let commands = [
        "query 'doc(\"shop.xml\")//name' -o shop.xml",
        "query 'doc(concat(\"in/\", //item[1]/@id, \".xml\"))' shop.xml -o in/a.xml",
        "query 'collection(\"in\")//n' -o in/b.xml",
        "query 'try { unparsed-text(\"ids.txt\") } catch * { 1 }' -o ids.txt",
        "query 'unparsed-text(\"ids.txt\")' >> ids.txt",
        "query -f q.xq -o q.xq",
        "query -f q.xq -o m.xq",
        "query '$ids' --var-lines ids=ids.txt -o ids.txt",
        "query 1 shop.xml --dtd r.dtd -o r.dtd",
        "query 'string(/r)' typed.xml -o more.ent",
        "check typed.xml --stats r.dtd",
        "update 'delete node /r/@a' typed.xml -o r.dtd",
        "update 'insert node doc(\"in/a.xml\") into /shop' shop.xml -o in/a.xml",
        "merge parts --stats parts/manifest.json",
        "run w.toml --stats w.toml",
        "run module.toml",
        "run later.toml",
        "advise w.toml --stats q.xq",
    ];
    assert_refused(&commands, "would be overwritten");
}

#[test]
fn no_output_replaces_another() {
    let commands = [
        "query 1 -o new.txt --stats ./new.txt",
        "query 1 -o new.txt --stats dangling",
        "query 1 --stats ids.txt >> ids.txt",
        "update 'put(<x/>, \"new.txt\")' shop.xml -o new.txt",
        "update 'put(<x/>, \"new.txt\"), put(<y/>, \"dangling\")' shop.xml --in-place",
        "run out.toml --stats new.txt",
        "watch 1 shop.xml -o new.txt --stats new.txt --max-runs 1",
    ];
    assert_refused(&commands, "a file of its own");
    let differing = "update 'for $d at $n in collection() return insert node $n into $d/*' shop.xml shop.xml --in-place";
    assert_refused(&[differing], "two new versions");
}

#[test]
fn an_update_may_replace_its_input_and_devices_may_be_shared() {
    let sandbox = scene();
    let commands = "xcleave update 'delete node //name' shop.xml -o soft.xml
        ln -s a.xml in/link.xml; xcleave update 'for $r in /r return insert node <m/> into $r' in/a.xml in/link.xml --in-place
        xcleave query 1 shop.xml -o /dev/null --stats /dev/null
        xcleave query 1 --stats /dev/stdout >> log
        xcleave query 'count(//n)' in -o in/count.txt; xcleave query 'count(//n)' in -o in/count.txt";
    sandbox.shell(commands).ok();
    assert!(!sandbox.read("shop.xml").contains("name"));
    assert_eq!(sandbox.read("in/a.xml"), "<r><n>1</n><m/></r>");
    assert!(sandbox.read("log").starts_with("1\n{"));
}

#[test]
fn the_library_refuses_too() {
    let sandbox = Sandbox::new();
    let path = sandbox.path("shop.xml");
    let error =
        Run::new().input(&path).query(&Query::new("//name"), Target::file(&path)).unwrap_err();
    assert_eq!((error.kind(), fs::read_to_string(&path).unwrap()), (ErrorKind::Usage, SHOP.into()));
}
