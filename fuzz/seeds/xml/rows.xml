<rows xmlns="d" xmlns:p="u">
 <row id="0" p:k='v&amp;0' name="é"><p:cell n="1">ж&lt;0</p:cell><a-name-that-is-longer-than-thirty-two-bytes/></row>
 <row id="1" p:k='v&amp;1' name="é"><p:cell n="1">ж&lt;1</p:cell><a-name-that-is-longer-than-thirty-two-bytes/></row>
 <row id="2" p:k='v&amp;2' name="é"><p:cell n="1">ж&lt;2</p:cell><a-name-that-is-longer-than-thirty-two-bytes/></row>
 <row id="3" p:k='v&amp;3' name="é"><p:cell n="1">ж&lt;3</p:cell><a-name-that-is-longer-than-thirty-two-bytes/></row>
</rows>
