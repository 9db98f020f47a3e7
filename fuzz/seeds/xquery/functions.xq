map { "k": [format-number(1.5, "#0.00"), replace(/a, "(x|\d)+", "$1"), xs:date("2020-02-29") + xs:dayTimeDuration("P1D")] }?k?*
