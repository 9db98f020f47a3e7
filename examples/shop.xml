<shop>
  <order id="1" total="40"><city>Turin</city><item>pen</item><item>ink</item><card>4111</card></order>
  <order id="2" total="250"><city>Oslo</city><item>desk lamp</item></order>
  <order id="3" total="15"><city>Turin</city><item>ink</item><card>5500</card></order>
  <order id="4" total="900"><city>Lima</city><item>desk</item><item>chair</item></order>
  <order id="5" total="120"><city>Oslo</city><item>chair</item></order>
</shop>
