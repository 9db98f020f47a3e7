declare function local:f($n as xs:integer) { $n * 2 }; for $b at $i in //b let $k := $b/@n where $k > 1 group by $k order by $k descending return <r k="{$k}">{local:f(count($b))}</r>
