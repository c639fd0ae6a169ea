import java.io.File;
import java.security.Security;
import javax.xml.parsers.DocumentBuilderFactory;
import org.apache.xml.security.Init;
import org.apache.xml.security.signature.XMLSignature;
import org.apache.xml.security.utils.Constants;
import org.apache.xml.security.utils.resolver.implementations.ResolverLocalFilesystem;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.w3c.dom.Document;
import org.w3c.dom.Element;
import org.w3c.dom.NodeList;

/** Prints, for each file, whether Apache Santuario accepts its last signature with the certificate inside. */
public class XmlJudge {
  public static void main(String[] files) throws Exception {
    Security.addProvider(new BouncyCastleProvider());
    Init.init();
    DocumentBuilderFactory factory = DocumentBuilderFactory.newInstance();
    factory.setNamespaceAware(true);
    for (String name : files) {
      File file = new File(name);
      Document document = factory.newDocumentBuilder().parse(file);
      NodeList signatures = document.getElementsByTagNameNS(Constants.SignatureSpecNS, "Signature");
      Element element = (Element) signatures.item(signatures.getLength() - 1);
      NodeList parts = element.getElementsByTagName("*");
      for (int i = 0; i < parts.getLength(); i++) {
        Element part = (Element) parts.item(i);
        if (part.hasAttribute("Id")) part.setIdAttribute("Id", true);
      }
      XMLSignature signature = new XMLSignature(element, file.toURI().toString(), false);
      signature.addResourceResolver(new ResolverLocalFilesystem());
      System.out.println(signature.checkSignatureValue(signature.getKeyInfo().getX509Certificate()));
    }
  }
}
