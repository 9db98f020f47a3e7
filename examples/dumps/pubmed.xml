<PubmedArticleSet>
<PubmedArticle><MedlineCitation Status="MEDLINE"><PMID Version="1">1</PMID><Article><ArticleTitle>Tea and sleep.</ArticleTitle><Abstract><AbstractText Label="AIM">We asked.</AbstractText><AbstractText Label="RESULT">They dozed.</AbstractText></Abstract></Article></MedlineCitation></PubmedArticle>
<PubmedArticle><MedlineCitation Status="Publisher"><PMID Version="1">2</PMID><Article><ArticleTitle>A letter on coffee.</ArticleTitle></Article></MedlineCitation></PubmedArticle>
</PubmedArticleSet>
