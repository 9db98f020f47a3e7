use xcleave_atomic::{Collation, Result};

use crate::{check, text};

fn collation(name: &str) -> Result<Collation> {
    match name {
        "codepoint" => Ok(Collation::default()),
        "html" => Collation::from_uri(
            "http://www.w3.org/2005/xpath-functions/collation/html-ascii-case-insensitive",
        ),
        _ => Collation::from_uri(&format!("http://www.w3.org/2013/collation/UCA?{name}")),
    }
}

#[test]
fn order_agrees_with_sort_keys() {
    let table = "
        codepoint | Zoo | ant | Less
        html | Zoo | ant | Greater
        html | É | é | Less
        lang=de | ära | zoo | Less
        lang=sv | ära | zoo | Greater
        strength=primary | Résumé | resume | Equal
        strength=secondary;backwards=yes | côte | coté | Less
        caseFirst=upper | Ant | ant | Less
        numeric=yes | v9 | v10 | Less
        alternate=blanked;strength=4 | e-mail | email | Equal
        colour=red | a | b | Less
        colour=red;fallback=no | a | b | FOCH0002";
    check(table, |cells| {
        text(collation(cells[0]).map(|collation| {
            let order = collation.compare(cells[1], cells[2]);
            assert_eq!(
                order,
                collation.sort_key(cells[1]).cmp(&collation.sort_key(cells[2])),
                "{cells:?}"
            );
            format!("{order:?}")
        }))
    });
}

#[test]
fn substrings() {
    // The result is the match, then whether the text starts and ends with one.
    let table = "
        codepoint | éclair | air | air false true
        html | Éclair | ÉCL | Écl true false
        strength=primary | Straße | SS | ß false false
        strength=secondary | cafe\u{301} | cafe | none false false
        alternate=blanked | -a-b- | ab | a-b true true
        numeric=yes | a1 | 1 | FOCH0004";
    check(table, |cells| {
        let (whole, part) = (cells[1], cells[2]);
        text(collation(cells[0]).and_then(|collation| {
            let found = collation.find(whole, part)?.map_or("none", |range| &whole[range]);
            Ok(format!(
                "{found} {} {}",
                collation.starts_with(whole, part)?,
                collation.ends_with(whole, part)?
            ))
        }))
    });
}
