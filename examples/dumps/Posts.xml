<posts>
  <row Id="1" PostTypeId="1" Score="9" Title="Why is my bread flat?" Body="&lt;p&gt;It never rises.&lt;/p&gt;"/>
  <row Id="2" PostTypeId="2" ParentId="1" Score="30" Body="&lt;p&gt;Add yeast.&lt;/p&gt;"/>
  <row Id="3" PostTypeId="1" Score="12" Title="How long does flour keep?" Body="&lt;p&gt;Mine is old.&lt;/p&gt;"/>
</posts>
