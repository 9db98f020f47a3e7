//! The functions on numbers, dates and QNames, and the aggregates.

use crate::support::check;

#[test]
fn aggregates() {
    check(&[
        ("count(1 to 10000000000)", "10000000000"),
        ("sum(()), sum((), 'none'), count(sum((), ()))", "0 none 0"),
        ("sum((<a>1.5</a>, [2, 3]))", "6.5"),
        ("avg((1, 2, 4)), count(avg(()))", "2.333333333333333333 0"),
        ("min((<a>10</a>, <a>9</a>)), max(('10', '9'))", "9 9"),
        ("max(('a', 'B'), 'http://www.w3.org/2013/collation/UCA')", "B"),
        ("sum(<a>many</a>)", "FORG0001"),
    ]);
}

#[test]
fn numbers() {
    check(&[
        (
            "abs(-2), floor(-2.5), ceiling(<a>2.1</a>), round(2.5), round-half-to-even(2.45, 1)",
            "2 -3 3 3 2.4",
        ),
        ("number(()), number('x'), <a> 7 </a> ! number()", "NaN NaN 7"),
        ("math:pow(2, 10), math:sqrt(-1), math:log10(1000), math:exp10(2)", "1024 NaN 3 100"),
    ]);
}

#[test]
fn random_numbers_follow_from_the_seed() {
    check(&[
        (
            "random-number-generator(1)?next()?number eq random-number-generator(1)?next()?number",
            "true",
        ),
        ("random-number-generator(1) ! (?number eq ?next()?number)", "false"),
        ("random-number-generator() ! (?number ge 0 and ?number lt 1)", "true"),
        (
            "random-number-generator(1)?permute(1 to 50) ! string() => string-join() eq string-join(1 to 50)",
            "false",
        ),
        ("sort(random-number-generator(1)?permute(1 to 4))", "1 2 3 4"),
    ]);
}

#[test]
fn dates_and_durations() {
    check(&[
        (
            "xs:dateTime('2025-06-07T08:09:10.5Z') ! (month-from-dateTime(.), seconds-from-dateTime(.))",
            "6 10.5",
        ),
        ("xs:duration('-P14MT25H') ! (years-from-duration(.), days-from-duration(.))", "-1 -1"),
        (
            "adjust-date-to-timezone(xs:date('2025-01-01Z'), xs:dayTimeDuration('-PT1H'))",
            "2024-12-31-01:00",
        ),
        ("adjust-time-to-timezone(xs:time('10:00:00+02:00'), ())", "10:00:00"),
        ("adjust-time-to-timezone(xs:time('10:00:00'), xs:dayTimeDuration('PT15H'))", "FODT0003"),
        ("dateTime(xs:date('2025-01-01'), xs:time('10:00:00Z'))", "2025-01-01T10:00:00Z"),
        ("dateTime(xs:date('2025-01-01+01:00'), xs:time('10:00:00Z'))", "FORG0008"),
        ("timezone-from-date(current-date()) eq implicit-timezone()", "true"),
    ]);
}

#[test]
fn formats() {
    check(&[
        ("declare decimal-format Q{u}f minus-sign = '~'; format-number(-1, '0', ' Q{u}f ')", "~1"),
        ("declare default decimal-format NaN = '?'; format-number((), '0')", "?"),
        ("format-number(1, '0', 'missing')", "FODF1280"),
        (
            "format-date(xs:date('2025-05-01'), '[MNn]', 'nl', 'AH', ())",
            "[Language: en][Calendar: AD]May",
        ),
    ]);
}

#[test]
fn qnames() {
    check(&[
        (
            "QName('u', 'p:a') ! (prefix-from-QName(.), local-name-from-QName(.), namespace-uri-from-QName(.))",
            "p a u",
        ),
        ("QName('', 'p:a')", "FOCA0002"),
        ("namespace-uri-from-QName(resolve-QName('b', <a xmlns='u'/>))", "u"),
        ("resolve-QName('q:b', <a/>)", "FONS0004"),
        (
            "<a xmlns:p='u'><b/></a>/b ! (in-scope-prefixes(.), namespace-uri-for-prefix('p', .))",
            "p xml u",
        ),
    ]);
}
