//! What an update removes leaves the cache, and a query sees no secret.

use std::fs;

use crate::sandbox::{BINARY, Outcome, Sandbox};

/// Sorts before all other values, so an index has it as a bound. Its name occurs nowhere else.
const SECRET: &str = "<p><concealed>0-concealed</concealed></p>";
const DELETE: &str = "delete node //p[*[starts-with(., '0-')]]";

fn document(count: usize, first: &str) -> String {
    let records: String = (0..count).map(|n| format!("<p><card>card {n}</card></p>")).collect();
    format!("<all>{first}{records}</all>")
}

/// The names of the stored files that hold the secret.
fn leaks(sandbox: &Sandbox) -> Vec<String> {
    let entries = fs::read_dir(sandbox.cache()).unwrap();
    let files = entries.flat_map(|entry| fs::read_dir(entry.unwrap().path()).unwrap());
    let paths = files.map(|file| file.unwrap().path());
    let holding =
        paths.filter(|path| fs::read(path).unwrap().windows(9).any(|bytes| bytes == b"concealed"));
    let mut kinds: Vec<_> = holding
        .map(|path| path.extension().or(path.file_name()).unwrap().to_string_lossy().into_owned())
        .collect();
    kinds.sort();
    kinds.dedup();
    kinds
}

fn assert_answers_hold(sandbox: &Sandbox, input: &str) {
    for query in ["//p[card = 'card 7']", "count(//p[card > 'card 5'])", "count(//*[not(*)])"] {
        let answer = |flag| sandbox.run(&["query", query, input, flag]).ends(0, &[]);
        let (cached, plain) = (answer("--part-size=1KB"), answer("--no-cache"));
        assert_eq!((cached.stdout, cached.stderr), (plain.stdout, String::new()), "{query}");
    }
}

#[test]
fn an_update_takes_what_it_removes_out_of_the_cache() {
    for (input, update, strategy) in [
        ("a.xml", "update \"$U\" a.xml --in-place", "lup"),
        ("a.xml", "update \"$U\" a.xml -o ./a.xml", "2lupi"),
        ("a.xml", "update \"$U\" . --in-place", "lu"),
        ("a.xml", "run w.toml", "lui"),
        ("a.xml", "update \"$U\" a.xml --in-place --no-cache", "lup"),
        ("a.xml", "update \"$U\" a.xml --in-place --recover", "lup"),
        ("a.xml", "update '()' shop.xml -o a.xml", "lup"),
        ("a.xml", "update 'put(<all/>, \"a.xml\")' shop.xml --in-place", "lup"),
        ("a.xml.gz", "update \"$U\" a.xml.gz --in-place", "lup"),
        ("a.zip", "update \"$U\" a.zip --in-place", "lup"),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write(
            "w.toml",
            format!("input = 'a.xml'\nin-place = true\n[[step]]\nupdate = \"{DELETE}\""),
        );
        sandbox
            .pipe(&["update", "()", "-", "-o", input, "--no-cache"], &document(400, SECRET))
            .ok();
        let store = format!(
            "xcleave guide {input} --part-size=1KB; xcleave index {input} --pack --strategy {strategy} --part-size=1KB"
        );
        sandbox.shell(&store).ok();
        assert_eq!(leaks(&sandbox), ["dataguide", "index", "pack", "partition"], "{update}");
        sandbox.shell(&format!("U=\"{DELETE}\"; xcleave {update} --part-size=1KB")).ok();
        assert_eq!(leaks(&sandbox), [""; 0], "{update}");
        assert_answers_hold(&sandbox, input);
    }
}

#[test]
fn the_entry_of_a_new_copy_has_nothing_that_the_copy_lacks() {
    let sandbox = Sandbox::new();
    sandbox.write("a.xml", document(400, SECRET));
    let commands = format!(
        "xcleave guide a.xml --part-size=1KB; xcleave index a.xml --pack --strategy lup --part-size=1KB
        xcleave update \"{DELETE}\" a.xml -o b.xml --part-size=1KB; xcleave cache clear a.xml"
    );
    sandbox.shell(&commands).ok();
    assert_eq!(leaks(&sandbox), [""; 0]);
    assert_answers_hold(&sandbox, "b.xml");
}

#[test]
fn an_update_takes_what_it_removes_out_of_the_index_of_a_folder() {
    for updated in ["in", "in/below", "in/below/a.xml", "in --no-cache"] {
        let sandbox = Sandbox::new();
        sandbox.write("in/below/a.xml", document(3, SECRET));
        (4..12).for_each(|count| sandbox.write(&format!("in/{count}.xml"), document(count, "")));
        sandbox.run(&["index", "in"]).ok();
        assert_eq!(leaks(&sandbox), ["index"]);
        sandbox.shell(&format!("xcleave update \"{DELETE}\" {updated} --in-place")).ok();
        assert_eq!(leaks(&sandbox), [""; 0], "{updated}");
        sandbox.run(&["query", "//p[card = 'card 10']", "in", "--stats", "s.json"]).ok();
        let stats: serde_json::Value = serde_json::from_str(&sandbox.read("s.json")).unwrap();
        assert_eq!(stats["parts_evaluated"], 1, "{updated}");
        assert!(stats["parts_indexed"].as_u64() <= Some(1), "the other files stay indexed");
        assert_answers_hold(&sandbox, "in");
    }
}

#[test]
fn a_query_sees_no_secret_of_aws() {
    let secrets = [
        "AWS_ACCESS_KEY_ID",
        "AWS_SECRET_ACCESS_KEY",
        "AWS_SECRET_KEY",
        "AWS_SESSION_TOKEN",
        "AWS_SECURITY_TOKEN",
        "AWS_TOKEN",
        "AWS_BEARER_TOKEN_BEDROCK",
        "AWS_SSE_CUSTOMER_KEY_BASE64",
        "AWS_CONTAINER_AUTHORIZATION_TOKEN",
        "AWS_CONTAINER_CREDENTIALS_FULL_URI",
        "aws_secret_access_key",
    ];
    let query = format!(
        "for $name in distinct-values((available-environment-variables(), '{}'))
        return environment-variable($name)[contains(., 'marked')] ! $name",
        secrets.join("', '")
    );
    let sandbox = Sandbox::new();
    let output = sandbox
        .command(BINARY)
        .args(["query", &query])
        .envs(secrets.map(|name| (name, "marked")))
        .envs([("AWS_PROXY_URL", "http://me:marked@127.0.0.1"), ("AWS_REGION", "marked")])
        .output();
    assert_eq!(Outcome::from(output.unwrap()).ok(), "AWS_REGION\n");
}
