//! The prolog, entities, attribute rules and the files that a DTD may read.

use std::fs;

use xcleave_xml::dtd::{DeclaredType, Dtd, DtdOptions};
use xcleave_xml::input::{InputOptions, as_fault};
use xcleave_xml::{Fault, FaultKind, Prolog};

fn read(document: &str, options: &DtdOptions) -> Result<Dtd, Fault> {
    Ok(Prolog::read(document.as_bytes(), true, options)?.unwrap().dtd)
}

fn internal(subset: &str) -> Result<Dtd, Fault> {
    read(&format!("<!DOCTYPE d [{subset}]><d/>"), &DtdOptions::default())
}

fn text(dtd: &Dtd, name: &str) -> Result<String, Fault> {
    dtd.entity(name.as_bytes(), 0)?;
    let mut text = String::new();
    dtd.append_text(&format!("&{name};"), &mut text);
    Ok(text)
}

#[test]
fn a_short_head_asks_for_more() {
    let head = "\u{FEFF}<?xml version='1.0' standalone='yes'?><!-- <!DOCTYPE --><?p ]>?>\n\
        <!DOCTYPE d [<!-- it's --><!ENTITY é ']>'><?q '?>] >";
    let document = format!("{head}<d/>");
    for length in 0..head.len() {
        let prolog = Prolog::read(&document.as_bytes()[..length], false, &DtdOptions::default());
        assert!(matches!(prolog, Ok(None)), "{length}: {prolog:?}");
    }
    let prolog = Prolog::read(document.as_bytes(), false, &DtdOptions::default()).unwrap().unwrap();
    assert_eq!(prolog.content_start, head.find("<!--").unwrap());
    assert_eq!(prolog.doctype, Some(head.find("<!DOCTYPE d").unwrap()..head.len()));
    assert!(prolog.standalone);
    assert_eq!(text(&prolog.dtd, "é").unwrap(), "]>");
}

#[test]
fn bad_prologs_name_their_cause() {
    for (document, cause) in [
        (" \n", "empty"),
        ("\n<?xml version='1.0'?><d/>", "blanks"),
        ("<?xml encoding='UTF-8'?><d/>", "version"),
        ("<?xml version='2.0'?><d/>", "version"),
        ("<?xml version='1.0' standalone='yes' encoding='UTF-8'?><d/>", "order"),
        ("<!DOCTYPE d [<!ELEMENT d (a,b|c)>]><d/>", "expected `,`"),
        ("<!DOCTYPE d [<!ELEMENT d (#PCDATA|a)>]><d/>", "`)*`"),
        ("<!DOCTYPE d [<!ATTLIST d a WORD #IMPLIED>]><d/>", "not a type"),
        ("<!DOCTYPE d [<!ATTLIST d a CDATA '&late;'><!ENTITY late ''>]><d/>", "not declared"),
        ("<!DOCTYPE d [<!ENTITY a:b ''>]><d/>", "colon"),
        ("<!DOCTYPE d [<!ENTITY % p ''><!ENTITY e '%p;'>]><d/>", "only an external DTD"),
        ("<!DOCTYPE d [<!ENTITY % p '&#37;p;'>%p;]><d/>", "loop"),
        ("<!DOCTYPE d [<!ENTITY % p '<!ELEMENT d '>%p; ANY>]><d/>", "in `%p;`"),
        ("<!DOCTYPE d [<![INCLUDE[]]>]><d/>", "a declaration"),
        ("<!DOCTYPE d [<!ELEMENT d ANY><d/>", "not closed"),
    ] {
        let fault = read(document, &DtdOptions::default()).unwrap_err();
        assert!(fault.message.contains(cause), "{document}: {fault}");
    }
}

#[test]
fn entities_expand_or_say_why_not() {
    for (subset, expected) in [
        ("<!ENTITY e 'a&f;c'><!ENTITY f 'b'><!ENTITY f 'later'>", Ok("abc")),
        ("<!ENTITY e '&#38;#60;&amp;'>", Ok("<&")),
        ("<!ENTITY e 'a\r\nb&#13;'>", Ok("a\nb\r")),
        ("<!ENTITY % p '<!ENTITY e \"x\">'>%p;", Ok("x")),
        ("<!ENTITY e 'fine'><!ENTITY unused '&unused;<'>", Ok("fine")),
        ("<!ENTITY e '&f;'><!ENTITY f '&e;'>", Err("loop")),
        ("<!ENTITY e '&f;'>", Err("`&f;` is not declared")),
        ("<!ENTITY e '<a>'>", Err("does not end")),
        ("<!ENTITY e '</a><a>'>", Err("did not start")),
        ("<!ENTITY e '&#38;'>", Err("ill-formed")),
        ("<!ENTITY e ']]>'>", Err("`]]>`")),
        ("<!ENTITY e '<a b=\"&f;\"/>'><!ENTITY f '<c/>'>", Err("attribute value")),
        ("<!ENTITY e SYSTEM 'e.png' NDATA png>", Err("not XML")),
        ("<!ENTITY e SYSTEM 'e.xml'>", Err("--external-entities")),
        ("<!ENTITY % p SYSTEM 'gone.ent'>%p;<!ENTITY e 'x'>", Err("gone.ent")),
    ] {
        match (text(&internal(subset).unwrap(), "e"), expected) {
            (Ok(found), Ok(expected)) => assert_eq!(found, expected, "{subset}"),
            (Err(fault), Err(cause)) => assert!(fault.message.contains(cause), "{subset}: {fault}"),
            (found, _) => panic!("{subset}: {found:?}"),
        }
    }
}

#[test]
fn markup_expands_into_scannable_content() {
    let dtd = internal(
        "<!ENTITY t 'text'><!ENTITY b '<b c=\"&#13;\">&#13;</b>'><!ENTITY e '&t;&b;<!--&b;-->&b;'>",
    )
    .unwrap();
    let mut markup = String::new();
    dtd.append_markup(dtd.entity(b"e", 0).unwrap(), &mut markup);
    assert_eq!(markup, "&t;<b c=\" \">&#13;</b><!--&b;--><b c=\" \">&#13;</b>");
    assert!(dtd.has_markup_entities());
}

#[test]
fn text_and_values_are_normalized() {
    let dtd = internal(
        "<!ENTITY e 'x&#13;&#10;y'><!ATTLIST d a CDATA ' &e; ' b ID '  p  q ' c CDATA #IMPLIED>\
         <!ATTLIST d c CDATA 'too late'>",
    )
    .unwrap();
    let mut out = String::new();
    dtd.append_text("a\r\n<![CDATA[&e;\r]]>&#13;&e;", &mut out);
    assert_eq!(out, "a\n&e;\n\rx\r\ny");
    out.clear();
    dtd.append_attribute("a\r\n\t&#9;&e;", &mut out);
    assert_eq!(out, "a  \tx  y");
    let rules = dtd.attributes(b"d").unwrap().iter();
    let rules: Vec<_> =
        rules.map(|it| (&*it.name, it.default.as_deref(), it.declared_type)).collect();
    assert_eq!(
        rules,
        [("a", Some(" x  y "), DeclaredType::Cdata), ("b", Some("p q"), DeclaredType::Id)]
    );
}

#[test]
fn runaway_entities_are_measured_without_being_expanded() {
    let tower = |levels: usize, sigil: &str, reference: &str| {
        let level =
            |n: usize| format!("<!ENTITY {sigil} e{} '{reference}e{n};{reference}e{n};'>", n + 1);
        format!("<!ENTITY {sigil} e0 ''>{}", (0..levels).map(level).collect::<String>())
    };
    let dtd = internal(&tower(20_000, "", "&")).unwrap();
    assert_eq!(dtd.entity(b"e20000", 0).unwrap_err().kind, FaultKind::Limit);
    assert_eq!(dtd.entity(b"e100", 0).unwrap().expanded_len(), u64::MAX);
    for subset in
        [tower(60, "", "&") + "<!ATTLIST d a CDATA '&e60;'>", tower(60, "%", "&#37;") + "%e60;"]
    {
        assert_eq!(internal(&subset).unwrap_err().kind, FaultKind::Limit);
    }
}

#[test]
fn external_files_are_read_within_the_documents_folder() {
    let root = tempfile::tempdir().unwrap();
    let folder = root.path().join("data");
    fs::create_dir_all(folder.join("sub dir")).unwrap();
    let files: [(&str, &[u8]); 6] = [
        ("../outside.dtd", b"<!ENTITY e 'outside'>"),
        ("main.dtd", b"<!ENTITY % on 'INCLUDE'><!ENTITY % m SYSTEM 'sub%20dir/m.ent'>%m;"),
        ("sub dir/m.ent", b"<?xml encoding='latin1'?><![IGNORE[<![x]]><!ENTITY e ''>]]><![%on;[<!ENTITY e '\xE9%on;'>]]>"),
        ("note.txt", b"private"),
        ("leak.dtd", b"<!ENTITY % n SYSTEM 'note.txt'><!ENTITY e '%n;'>"),
        ("broken.dtd", b"\n<!ENTITY e>"),
    ];
    files.iter().for_each(|(name, bytes)| fs::write(folder.join(name), bytes).unwrap());
    let beside = DtdOptions { folder: Some(folder.clone()), ..DtdOptions::default() };
    let allowed = DtdOptions { external_entities: true, ..beside.clone() };
    let named = DtdOptions { dtd: Some(root.path().join("outside.dtd")), ..beside.clone() };
    for (doctype, options, expected) in [
        ("SYSTEM 'main.dtd'", &beside, Ok("éINCLUDE")),
        ("SYSTEM 'main.dtd' [<!ENTITY e 'internal'>]", &beside, Ok("internal")),
        ("SYSTEM 'main.dtd'", &named, Ok("outside")),
        ("SYSTEM '../outside.dtd'", &beside, Err("--external-entities")),
        ("SYSTEM '../outside.dtd'", &allowed, Ok("outside")),
        ("SYSTEM 'leak.dtd'", &beside, Err("--external-entities")),
        ("SYSTEM 'leak.dtd'", &allowed, Ok("private")),
        ("[<!ENTITY e SYSTEM 'note.txt'>]", &allowed, Ok("private")),
        ("SYSTEM 'urn:example:main.dtd'", &allowed, Err("nothing remote")),
        ("SYSTEM 'broken.dtd'", &beside, Err("broken.dtd:2:11")),
    ] {
        let found =
            read(&format!("<!DOCTYPE d {doctype}><d/>"), options).and_then(|dtd| text(&dtd, "e"));
        match (found, expected) {
            (Ok(found), Ok(expected)) => assert_eq!(found, expected, "{doctype}"),
            (Err(fault), Err(cause)) => {
                assert!(fault.message.contains(cause), "{doctype}: {fault}")
            }
            (found, _) => panic!("{doctype}: {found:?}"),
        }
    }
}

#[test]
fn a_named_dtd_that_is_missing_is_no_fault_of_the_input() {
    let folder = tempfile::tempdir().unwrap();
    let options =
        InputOptions { dtd: Some(folder.path().join("gone.dtd")), ..InputOptions::default() };
    let error = crate::streams::open_all(b"<d/>", &options).unwrap_err();
    assert!(as_fault(&error).is_none() && error.to_string().contains("gone.dtd"), "{error}");
}
