//! Random documents, and random queries from a grammar.

use std::collections::HashMap;

use fastrand::Rng;

const NAMES: &[&str] = &["a", "a", "a", "b", "b", "c", "p:c"];
const KEYS: &[&str] = &["", " k='1'", " k='1'", " k='2'", " k=\"3\""];
/// Their sum depends on their order.
const NUMBERS: &[&str] =
    &["", " n='0.1'", " n='0.7'", " n='1'", " n='2'", " n='3'", " n='1e16'", " n='-1e16'"];
const RARE_ATTRIBUTES: &[&str] =
    &[" xmlns='u'", " xmlns=''", " xmlns:q='v'", " xml:lang='en'", " d='>'"];
const LEAVES: &[&str] = &[
    "1",
    "2",
    "x",
    " ",
    "\n",
    "&#49;&amp;",
    "<![CDATA[</a><b>]]>",
    "<!--<a k='1'>-->",
    "<?i <b>?>",
];
const DOCTYPE: &str =
    "<!DOCTYPE r [<!ATTLIST b d CDATA 'x'><!ENTITY m 's<b k=\"2\" n=\"1\">1<a/></b><c/>t'>]>";

fn pick(rng: &mut Rng, choices: &[&'static str]) -> &'static str {
    choices[rng.usize(..choices.len())]
}

pub fn document(rng: &mut Rng) -> String {
    let (doctype, reference) = if rng.usize(..4) == 0 { (DOCTYPE, "&m;") } else { ("", "y") };
    let content: String = (0..rng.usize(3..8)).map(|_| child(rng, 3, reference)).collect();
    format!("<!--first-->{doctype}<r xmlns:p='u' k='1'>{content}</r>\n<?last?>")
}

fn child(rng: &mut Rng, depth: usize, reference: &str) -> String {
    match rng.usize(..16) {
        0 => reference.into(),
        1..5 => pick(rng, LEAVES).into(),
        _ if depth == 0 => pick(rng, LEAVES).into(),
        _ => {
            let name = pick(rng, NAMES);
            let rare = if rng.usize(..8) == 0 { pick(rng, RARE_ATTRIBUTES) } else { "" };
            let tag = format!("{name}{}{}{rare}", pick(rng, KEYS), pick(rng, NUMBERS));
            let content: String =
                (0..rng.usize(..5)).map(|_| child(rng, depth - 1, reference)).collect();
            if content.is_empty() {
                format!("<{tag}/>")
            } else {
                format!("<{tag}>{content}</{name}>")
            }
        }
    }
}

/// A document of records whose values are alike in ways that an index might confuse, or wrongly tell apart.
pub fn document_of_values(rng: &mut Rng) -> String {
    let doctype = "<!DOCTYPE r [<!ATTLIST b d CDATA 'x' k NMTOKEN #IMPLIED><!ENTITY g 'gold'><!ENTITY m 'go<c>ld</c>'>]>";
    let numbers = &[
        "1",
        "2",
        "3",
        "7",
        "07",
        " 7 ",
        "7.0",
        "0.7e1",
        "0.7",
        "0.1",
        "0",
        "12345678901234567891",
    ];
    let words = &[
        "x",
        "X",
        "gold",
        "&g;",
        "&m;",
        "go",
        "ld",
        "golden",
        "gold ring",
        "a gold ring",
        "a go<!---->ld ring",
        "gold—é",
        "<![CDATA[go]]>ld",
        "1",
        "07",
        "NaN",
        " ",
        "a rather long value, in which the end differs: 1",
        "a rather long value, in which the end differs: 2",
    ];
    let texts: &[_] = if rng.usize(..3) == 0 { numbers } else { words };
    let content: String = (0..rng.usize(3..9)).map(|_| record(rng, 2, numbers, texts)).collect();
    format!("{doctype}<r xmlns:p='u' k='1'>{content}</r>")
}

fn record(rng: &mut Rng, depth: usize, numbers: &[&'static str], texts: &[&'static str]) -> String {
    let (name, key) =
        (pick(rng, NAMES), pick(rng, &["", " k='1'", " k='2'", " k=' 3'", " k='3' d='gold ring'"]));
    let number = if rng.bool() { format!(" n='{}'", pick(rng, numbers)) } else { String::new() };
    let content: String = match rng.usize(..4) {
        _ if depth == 0 => pick(rng, texts).into(),
        0 => pick(rng, texts).into(),
        mixed => (0..rng.usize(..4))
            .map(|_| {
                if mixed == 1 && rng.bool() {
                    pick(rng, texts).into()
                } else {
                    record(rng, depth - 1, numbers, texts)
                }
            })
            .collect(),
    };
    format!("<{name}{key}{number}>{content}</{name}>")
}

/// A document whose values and tags are written in all the ways that make a span differ from what it stands for.
pub fn document_of_spans(rng: &mut Rng) -> String {
    let doctype = pick(rng, &["", "", "<!ATTLIST c k NMTOKEN #IMPLIED d CDATA 'x'>"]);
    let declarations = pick(rng, &["", "", "", "", " xmlns='u'"]);
    let numbers = [
        "1",
        "2",
        "3",
        "-4",
        " 2 ",
        "&#50;",
        "1<!--c-->0",
        "<![CDATA[3]]>",
        "12345678901234567891",
    ];
    let words = [
        "1",
        "2.5",
        "x",
        "X y",
        "é ß",
        "a,b,,c",
        " a\r\n b ",
        "&lt;&g;&e;",
        "&e;",
        "<![CDATA[]]>",
        "]]",
        ">",
        "\r",
        "\n",
        "<?i?>",
    ];
    let texts: &[_] = if rng.bool() { &numbers } else { &words };
    let is_uniform = rng.usize(..4) > 0;
    let content: String = (0..rng.usize(3..9)).map(|_| span(rng, 2, texts, is_uniform)).collect();
    format!(
        "<!DOCTYPE r [{doctype}<!ENTITY g 'gold'><!ENTITY e ''>]>\n<r xmlns:p='u'{declarations} k='1'>{content}</r>\n"
    )
}

fn span(rng: &mut Rng, depth: usize, texts: &[&'static str], is_uniform: bool) -> String {
    let name = pick(rng, NAMES);
    let attributes = [
        pick(rng, &["", " k='1'", " k=\"2\"", "\n  k = '3'", " k='&#49;'"]),
        pick(rng, &["", " n='0.7'", " n='-1'", " n=' 2'", " n='1e16'"]),
        pick(rng, &["", "", " d='a&amp;b\tc'", " d=\"x,y z\"", " p:d='é'", " xml:id=' i '"]),
        if is_uniform {
            ""
        } else {
            pick(rng, &["", "", " xmlns='u'", " xmlns=''", " xmlns:p='v'"])
        },
        pick(rng, &["", "", " "]),
    ];
    let content: String = match rng.usize(..6) {
        0 => return format!("<{name}{}/>", attributes.concat()),
        1 | 2 => pick(rng, texts).into(),
        _ if depth == 0 => pick(rng, texts).into(),
        kind => (0..rng.usize(..4))
            .map(|_| {
                let text = if kind == 3 { pick(rng, texts) } else { "" };
                span(rng, depth - 1, texts, is_uniform) + text
            })
            .collect(),
    };
    format!("<{name}{}>{content}</{name}{}>", attributes.concat(), pick(rng, &["", "", " "]))
}

/// The choices of each rule.
pub struct Grammar(HashMap<&'static str, Vec<&'static str>>);

impl Grammar {
    pub fn new() -> Self {
        let (mut rules, mut rule) = (HashMap::<_, Vec<_>>::new(), "");
        for line in include_str!("grammar.txt").lines().filter(|line| !line.starts_with('#')) {
            match line.strip_prefix("  ") {
                Some(choice) => rules.entry(rule).or_default().push(choice),
                None => rule = line,
            }
        }
        Self(rules)
    }

    pub fn expand(&self, rng: &mut Rng, rule: &str) -> String {
        let depth = rng.usize(4..8);
        self.expand_to(rng, rule, ".", depth)
    }

    fn expand_to(&self, rng: &mut Rng, rule: &str, item: &str, depth: usize) -> String {
        let choices = &self.0[rule];
        let is_flat = choices.iter().all(|choice| !choice.contains('«'));
        let choice =
            if depth == 0 && !is_flat { choices[0] } else { pick(rng, choices) }.replace('§', item);
        let (mut text, mut rest) = (String::new(), choice.as_str());
        while let Some((before, after)) = rest.split_once('«') {
            let (call, after) = after.split_once('»').unwrap();
            let (rule, item) = call.split_once(' ').unwrap_or((call, item));
            text = text + before + &self.expand_to(rng, rule, item, depth.saturating_sub(1));
            rest = after;
        }
        text + rest
    }
}
