<?xml version="1.0" encoding="ISO-8859-1"?>
<a xmlns="u"><b>café</b><b n="1"><c xmlns=""/></b></a>