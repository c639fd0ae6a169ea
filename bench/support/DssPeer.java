import eu.europa.esig.dss.enumerations.DigestAlgorithm;
import eu.europa.esig.dss.enumerations.SignatureLevel;
import eu.europa.esig.dss.enumerations.SignaturePackaging;
import eu.europa.esig.dss.model.DSSDocument;
import eu.europa.esig.dss.model.InMemoryDocument;
import eu.europa.esig.dss.pades.PAdESSignatureParameters;
import eu.europa.esig.dss.pades.signature.PAdESService;
import eu.europa.esig.dss.pades.validation.PDFDocumentValidator;
import eu.europa.esig.dss.signature.AbstractSignatureParameters;
import eu.europa.esig.dss.signature.DocumentSignatureService;
import eu.europa.esig.dss.spi.policy.SignaturePolicyProvider;
import eu.europa.esig.dss.spi.validation.CommonCertificateVerifier;
import eu.europa.esig.dss.spi.x509.CommonTrustedCertificateSource;
import eu.europa.esig.dss.token.DSSPrivateKeyEntry;
import eu.europa.esig.dss.token.Pkcs12SignatureToken;
import eu.europa.esig.dss.validation.SignedDocumentValidator;
import eu.europa.esig.dss.xades.XAdESSignatureParameters;
import eu.europa.esig.dss.xades.signature.XAdESService;
import eu.europa.esig.dss.xades.validation.XMLDocumentValidator;
import java.io.BufferedReader;
import java.io.File;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.util.HashMap;
import java.util.Map;

/**
 * The EU's DSS in one JVM, offline, with the key of a PKCS#12 file. For each line "sign FILE" or "verify FILE" on
 * standard input it does that in memory, and prints "done".
 */
public class DssPeer {
  final Pkcs12SignatureToken token;
  final DSSPrivateKeyEntry key;
  /** The default verifier downloads issuers. */
  final CommonCertificateVerifier verifier = new CommonCertificateVerifier(true);

  DssPeer(String p12, String password) throws Exception {
    token = new Pkcs12SignatureToken(new File(p12), new KeyStore.PasswordProtection(password.toCharArray()));
    key = token.getKeys().get(0);
    var anchors = new CommonTrustedCertificateSource();
    anchors.addCertificate(key.getCertificate());
    verifier.setTrustedCertSources(anchors);
  }

  public static void main(String[] arguments) throws Exception {
    var peer = new DssPeer(arguments[0], System.getenv("PASSWORD"));
    var lines = new BufferedReader(new InputStreamReader(System.in));
    Map<String, byte[]> files = new HashMap<>();
    for (String line; (line = lines.readLine()) != null; ) {
      String[] words = line.split(" ", 2);
      if (!files.containsKey(words[1])) files.put(words[1], Files.readAllBytes(Path.of(words[1])));
      byte[] bytes = files.get(words[1]);
      boolean isPdf = bytes[0] == '%';
      var document = new InMemoryDocument(bytes);
      if (words[0].equals("verify")) peer.verify(isPdf ? new PDFDocumentValidator(document) : new XMLDocumentValidator(document));
      else if (isPdf) peer.signPdf(document);
      else peer.signXml(document);
      System.out.println("done");
    }
  }

  void signPdf(DSSDocument document) throws Exception {
    var parameters = new PAdESSignatureParameters();
    parameters.setSignatureLevel(SignatureLevel.PAdES_BASELINE_B);
    sign(new PAdESService(verifier), document, parameters);
  }

  void signXml(DSSDocument document) throws Exception {
    var parameters = new XAdESSignatureParameters();
    parameters.setSignatureLevel(SignatureLevel.XAdES_BASELINE_B);
    parameters.setSignaturePackaging(SignaturePackaging.ENVELOPED);
    sign(new XAdESService(verifier), document, parameters);
  }

  <P extends AbstractSignatureParameters<?>> void sign(
      DocumentSignatureService<P, ?> service, DSSDocument document, P parameters) throws Exception {
    parameters.setDigestAlgorithm(DigestAlgorithm.SHA256);
    parameters.setSigningCertificate(key.getCertificate());
    var value = token.sign(service.getDataToSign(document, parameters), DigestAlgorithm.SHA256, key);
    service.signDocument(document, parameters, value).writeTo(OutputStream.nullOutputStream());
  }

  void verify(SignedDocumentValidator validator) {
    validator.setCertificateVerifier(verifier);
    // The default provider downloads policies.
    validator.setSignaturePolicyProvider(new SignaturePolicyProvider());
    var report = validator.validateDocument(DssJudge.policy()).getSimpleReport();
    if (!report.isValid(report.getFirstSignatureId())) throw new IllegalStateException("DSS refused the signature.");
  }
}
