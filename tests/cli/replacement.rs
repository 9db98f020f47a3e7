//! Files are replaced whole or not at all, whatever happens during the run.

use std::fs::{self, File, Permissions};
use std::io::Write;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, chown, symlink};
use std::os::unix::process::ExitStatusExt;
use std::process::Child;

use rustix::process::{Pid, Signal, kill_process};

use crate::sandbox::{BINARY, Outcome, SHOP, Sandbox, records, wait_until};

const DELETE: &str = "delete node //name";

/// An update in place of `shop.xml` that is held up half-way, because it reads a named pipe.
struct HeldUpdate {
    child: Child,
    gate: File,
}

impl HeldUpdate {
    fn start(sandbox: &Sandbox) -> HeldUpdate {
        HeldUpdate::under(sandbox, &[])
    }

    /// `settings` are options of `env`.
    fn under(sandbox: &Sandbox, settings: &[&str]) -> HeldUpdate {
        sandbox.shell("mkfifo gate").ok();
        let update = "for $n in //name[. = 'pen'] return replace value of node $n with unparsed-text(substring('gate', string-length($n) - 2))";
        let arguments = [BINARY, "update", update, "shop.xml", "--in-place"];
        let child = sandbox.command("env").args(settings).args(arguments).spawn().unwrap();
        // This returns once the update has opened the other end.
        let gate = File::options().write(true).open(sandbox.path("gate")).unwrap();
        fs::remove_file(sandbox.path("gate")).unwrap();
        wait_until(|| sandbox.list(".").len() > 1);
        HeldUpdate { child, gate }
    }

    fn release(mut self) -> Outcome {
        self.gate.write_all(b"quill").unwrap();
        drop(self.gate);
        self.child.into()
    }

    fn signal(self, signal: Signal) -> Outcome {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
        self.child.into()
    }
}

#[test]
fn keeps_the_mode_and_the_owner() {
    for output in ["--in-place", "-oshop.xml"] {
        let sandbox = Sandbox::new();
        let path = sandbox.path("shop.xml");
        // Only the superuser can give a file away. For others the owner to keep is their own.
        _ = chown(&path, Some(1234), Some(4321));
        fs::set_permissions(&path, Permissions::from_mode(0o2750)).unwrap();
        let before = path.metadata().unwrap();
        sandbox.run(&["update", DELETE, "shop.xml", output]).ok();
        let after = path.metadata().unwrap();
        assert_ne!(after.ino(), before.ino());
        assert_eq!(
            (after.mode(), after.uid(), after.gid()),
            (before.mode(), before.uid(), before.gid())
        );
    }
}

#[test]
fn an_output_has_the_usual_mode_or_that_of_the_file_it_replaces() {
    let sandbox = Sandbox::new();
    sandbox.shell("umask 027; touch old.txt; chmod 600 old.txt; xcleave query 1 -o new.txt; xcleave query 1 -o old.txt").ok();
    assert_eq!(
        ["new.txt", "old.txt"].map(|name| sandbox.path(name).metadata().unwrap().mode() & 0o777),
        [0o640, 0o600]
    );
}

#[test]
fn follows_symbolic_links() {
    let sandbox = Sandbox::new();
    fs::create_dir(sandbox.path("links")).unwrap();
    symlink("../shop.xml", sandbox.path("links/shop.xml")).unwrap();
    symlink("../made.txt", sandbox.path("links/dangling")).unwrap();
    symlink("loop", sandbox.path("links/loop")).unwrap();
    sandbox.run(&["update", DELETE, "links/shop.xml", "--in-place"]).ok();
    sandbox.run(&["query", "count(//name)", "shop.xml", "-o", "links/dangling"]).ok();
    assert_eq!(sandbox.read("made.txt"), "0\n");
    assert!(
        sandbox.path("links/shop.xml").is_symlink() && sandbox.path("links/dangling").is_symlink()
    );
    sandbox.run(&["query", "1", "-o", "links/loop"]).ends(4, &["links/loop"]);
}

#[test]
fn writes_directly_to_what_is_not_a_file() {
    let sandbox = Sandbox::new();
    let piped =
        sandbox.shell("mkfifo pipe; cat pipe & xcleave query //@id shop.xml -o pipe; wait").ok();
    assert_eq!(piped, "a\nb\n");
    assert!(sandbox.path("pipe").metadata().unwrap().file_type().is_fifo());
    sandbox.shell("echo first > log; xcleave query 2 -o /dev/fd/1 >> log").ok();
    assert_eq!(sandbox.read("log"), "first\n2\n");
}

#[test]
fn refuses_a_file_that_changed_during_the_run() {
    let other = SHOP.replace("pen", "ink");
    let changes = [
        "cat other.xml > shop.xml",
        "mv other.xml shop.xml",
        "touch -r shop.xml other.xml; cp -p other.xml shop.xml",
    ];
    for change in changes {
        let sandbox = Sandbox::new();
        let update = HeldUpdate::start(&sandbox);
        sandbox.write("other.xml", &other);
        sandbox.shell(&format!("sleep 0.05; {change}; rm -f other.xml")).ok();
        update.release().ends(4, &["shop.xml", "changed during the run"]);
        assert_eq!(
            (sandbox.read("shop.xml"), sandbox.list(".")),
            (other.clone(), vec!["shop.xml".into()])
        );
    }
}

#[test]
fn updates_of_one_file_take_turns() {
    let sandbox = Sandbox::new();
    let first = HeldUpdate::start(&sandbox);
    let others: Vec<_> = (0..4)
        .map(|_| {
            sandbox.spawn(&["update", "insert node <new/> into /shop", "shop.xml", "--in-place"])
        })
        .collect();
    first.release().ok();
    others.into_iter().for_each(|other| _ = Outcome::from(other).ok());
    assert_eq!(
        sandbox.run(&["query", "count(//new), string(//item[1]/name)", "shop.xml"]).ok(),
        "4\nquill\n"
    );
}

#[test]
fn of_two_updates_that_do_not_take_turns_the_later_is_refused() {
    let sandbox = Sandbox::new();
    let held = HeldUpdate::start(&sandbox);
    sandbox.run(&["update", "delete node //item[2]", ".", "--in-place"]).ok();
    held.release().ends(4, &["changed during the run"]);
    assert_eq!(sandbox.run(&["query", "//name/text()", "shop.xml"]).ok(), "pen\n");
}

#[test]
fn a_signal_removes_the_temporary_files() {
    for signal in [Signal::INT, Signal::TERM] {
        let sandbox = Sandbox::new();
        let outcome = HeldUpdate::start(&sandbox).signal(signal);
        assert_eq!(outcome.status.signal(), Some(signal.as_raw()));
        assert_eq!(
            (sandbox.read("shop.xml"), sandbox.list(".")),
            (SHOP.into(), vec!["shop.xml".into()])
        );
    }
}

#[test]
fn the_next_run_removes_what_a_killed_one_left() {
    let sandbox = Sandbox::new();
    HeldUpdate::start(&sandbox).signal(Signal::KILL);
    assert_eq!((sandbox.read("shop.xml"), sandbox.list(".").len()), (SHOP.into(), 2));
    sandbox.run(&["update", DELETE, "shop.xml", "--in-place"]).ok();
    assert_eq!(sandbox.list("."), ["shop.xml"]);
}

#[test]
fn running_out_of_space_damages_nothing() {
    let sandbox = Sandbox::new();
    let document = records(5000);
    sandbox.write("many.xml", &document);
    for command in [
        "update 'delete node //v' many.xml --in-place",
        "query '1 to 5000' -o many.xml",
        "generate --size 1MB -o many.xml",
    ] {
        sandbox
            .shell(&format!("ulimit -f 8; xcleave {command}"))
            .ends(4, &["error: cannot write many.xml"]);
        assert_eq!((sandbox.read("many.xml"), sandbox.list(".").len()), (document.clone(), 2));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_hangup_cleans_up_unless_it_is_ignored() {
    let sandbox = Sandbox::new();
    let outcome = HeldUpdate::under(&sandbox, &["--default-signal=HUP"]).signal(Signal::HUP);
    assert_eq!(outcome.status.signal(), Some(Signal::HUP.as_raw()));
    assert_eq!(
        (sandbox.read("shop.xml"), sandbox.list(".")),
        (SHOP.into(), vec!["shop.xml".into()])
    );

    let update = HeldUpdate::under(&sandbox, &["--ignore-signal=HUP"]);
    kill_process(Pid::from_child(&update.child), Signal::HUP).unwrap();
    update.release().ok();
    assert!(sandbox.read("shop.xml").contains("quill"));
}

#[test]
fn the_staging_folder_of_another_machine_stays_while_it_may_be_in_use() {
    let sandbox = Sandbox::new();
    ["live", "slow", "dead"]
        .iter()
        .for_each(|name| sandbox.write(&format!(".xcleave-{name}-a.staging/1.tmp"), ""));
    sandbox
        .shell("touch -t 200001010000 .*-slow-*.staging .*-dead-*.staging .*-dead-*.staging/1.tmp")
        .ok();
    sandbox.run(&["update", DELETE, "shop.xml", "--in-place"]).ok();
    assert_eq!(
        sandbox.list("."),
        [".xcleave-live-a.staging", ".xcleave-slow-a.staging", "shop.xml"]
    );
}

/// A POSIX access list, as Linux stores it, that lets one more user read.
#[cfg(target_os = "linux")]
fn list_for(user: u32) -> Vec<u8> {
    let entries = [
        (1_u16, 6_u16, u32::MAX),
        (2, 4, user),
        (4, 0, u32::MAX),
        (16, 4, u32::MAX),
        (32, 0, u32::MAX),
    ];
    let entry = |(tag, rights, id): (u16, u16, u32)| {
        [&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat()
    };
    [2_u32.to_le_bytes().to_vec(), entries.map(entry).concat()].concat()
}

#[cfg(target_os = "linux")]
#[test]
fn keeps_the_access_list_and_the_attributes_whatever_the_folder_hands_down() {
    const LIST: &str = "system.posix_acl_access";
    for command in
        [&["update", DELETE, "shop.xml", "--in-place"][..], &["query", "1", "-o", "shop.xml"]]
    {
        for list in [Some(list_for(1234)), None] {
            let sandbox = Sandbox::new();
            let path = sandbox.path("shop.xml");
            fs::set_permissions(&path, Permissions::from_mode(0o640)).unwrap();
            list.iter().for_each(|list| xattr::set(&path, LIST, list).unwrap());
            xattr::set(&path, "user.origin", b"vendor").unwrap();
            xattr::set(sandbox.path(""), "system.posix_acl_default", &list_for(999)).unwrap();
            sandbox.run(command).ok();
            assert_ne!(sandbox.read("shop.xml"), SHOP);
            assert_eq!(xattr::get(&path, LIST).unwrap(), list);
            assert_eq!(xattr::get(&path, "user.origin").unwrap(), Some(b"vendor".into()));
            assert_eq!(path.metadata().unwrap().mode() & 0o777, 0o640);
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn nobody_else_can_enter_the_staging_folder() {
    let sandbox = Sandbox::new();
    xattr::set(sandbox.path(""), "system.posix_acl_default", &list_for(999)).unwrap();
    let update = HeldUpdate::start(&sandbox);
    // The rights of the group are also the most that an access list gives.
    assert_eq!(sandbox.path(&sandbox.list(".")[0]).metadata().unwrap().mode() & 0o077, 0);
    update.release().ok();
}

#[cfg(target_os = "linux")]
#[test]
fn a_run_that_cannot_give_its_figures_or_results_replaces_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("w.toml", format!("input = 'shop.xml'\nin-place = true\nstep = [{{ update = '{DELETE}' }}, {{ query = '1' }}]"));
    for command in [
        &format!("update '{DELETE}' shop.xml --in-place --stats /dev/full"),
        &format!("update '{DELETE}' shop.xml --in-place --stats ."),
        &format!("update '{DELETE}' shop.xml --in-place --stats missing/s.json"),
        "run w.toml --stats /dev/full",
        "run w.toml > /dev/full",
        "watch --workload w.toml --stats /dev/full --max-runs 1",
    ] {
        sandbox.shell(&format!("xcleave {command}")).ends(4, &["cannot write"]);
        assert_eq!(
            (sandbox.read("shop.xml"), sandbox.list(".").len()),
            (SHOP.into(), 2),
            "{command}"
        );
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_or_closed_standard_error_changes_no_outcome() {
    let sandbox = Sandbox::new();
    let traced = "xcleave query 'sum((1 to 20000) ! trace(., \"n\"))'";
    assert_eq!(sandbox.shell(&format!("{traced} 2> /dev/full")).ok(), "200010000\n");
    sandbox.shell(&format!("{traced} -o sum 2>&1 | head -n 1")).ok();
    assert_eq!(sandbox.read("sum"), "200010000\n");
    sandbox.shell("xcleave export shop.xml 2> /dev/full").ok();
    sandbox.shell("xcleave query '1 +' 2> /dev/full").ends(1, &[]);
    sandbox.shell("xcleave query --wrong 2> /dev/full").ends(2, &[]);
}
