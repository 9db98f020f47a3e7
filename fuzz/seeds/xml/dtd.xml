<?xml version="1.0"?>
<!DOCTYPE a SYSTEM "outer.dtd" [<!ENTITY % p "<!ENTITY e &#39;<b>e</b>&#39;>">%p;<!ATTLIST b i ID #IMPLIED t NMTOKENS " x  y ">]>
<a xmlns:p="u"><b i="k">&e;&far;<![CDATA[<b>]]></b><!-- <b> --><?p <b>?><p:b p:a="&#10;&amp;"><c/>text</p:b></a>