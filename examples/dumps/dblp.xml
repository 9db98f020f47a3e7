<?xml version="1.0" encoding="ISO-8859-1"?>
<!DOCTYPE dblp SYSTEM "dblp.dtd">
<dblp>
<article key="journals/x/A21"><author>Ren&eacute;e Alder</author><author>Bo Birch</author><title>Cutting Trees in <i>O(n)</i>.</title><year>2021</year></article>
<inproceedings key="conf/y/B21"><author>Bo Birch</author><title>On Parts.</title><year>2021</year></inproceedings>
<book key="books/z/C19"><author>J&uuml;rgen Cedar</author><title>Whole Documents.</title><year>2019</year></book>
</dblp>
