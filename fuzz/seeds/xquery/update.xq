for $b in /a/b[c = /a/*/c] return (rename node $b as "d", insert node <e/> before $b/c, delete node $b/@n)
