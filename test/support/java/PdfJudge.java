import java.io.File;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import org.apache.pdfbox.pdmodel.PDDocument;
import org.apache.pdfbox.pdmodel.interactive.digitalsignature.PDSignature;
import org.bouncycastle.asn1.ASN1InputStream;
import org.bouncycastle.asn1.cms.ContentInfo;
import org.bouncycastle.cert.X509CertificateHolder;
import org.bouncycastle.cms.CMSProcessableByteArray;
import org.bouncycastle.cms.CMSSignedData;
import org.bouncycastle.cms.SignerInformation;
import org.bouncycastle.cms.jcajce.JcaSimpleSignerInfoVerifierBuilder;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.bouncycastle.tsp.TimeStampToken;

/** Takes pairs of a path and a password. Prints a line for each: "valid:reason in base64" per signature. */
public class PdfJudge {
  static final BouncyCastleProvider PROVIDER = new BouncyCastleProvider();

  public static void main(String[] args) throws Exception {
    for (int i = 0; i < args.length; i += 2) {
      byte[] bytes = Files.readAllBytes(new File(args[i]).toPath());
      List<String> verdicts = new ArrayList<>();
      try (PDDocument document = PDDocument.load(bytes, args[i + 1])) {
        for (PDSignature signature : document.getSignatureDictionaries()) {
          String reason = signature.getReason() == null ? "" : signature.getReason();
          String encoded = Base64.getEncoder().encodeToString(reason.getBytes(StandardCharsets.UTF_8));
          verdicts.add(holds(signature, bytes) + ":" + encoded);
        }
      }
      System.out.println(String.join(" ", verdicts));
    }
  }

  @SuppressWarnings("unchecked")
  static boolean holds(PDSignature signature, byte[] file) {
    try {
      byte[] covered = signature.getSignedContent(file);
      ContentInfo info = ContentInfo.getInstance(new ASN1InputStream(signature.getContents(file)).readObject());
      boolean isTimestamp = "ETSI.RFC3161".equals(signature.getSubFilter());
      CMSSignedData data =
          isTimestamp ? new CMSSignedData(info) : new CMSSignedData(new CMSProcessableByteArray(covered), info);
      if (isTimestamp) {
        var stamp = new TimeStampToken(data).getTimeStampInfo();
        byte[] digest = java.security.MessageDigest.getInstance(stamp.getMessageImprintAlgOID().getId()).digest(covered);
        if (!java.util.Arrays.equals(digest, stamp.getMessageImprintDigest())) return false;
      }
      SignerInformation signer = data.getSignerInfos().iterator().next();
      var certificate = (X509CertificateHolder) data.getCertificates().getMatches(signer.getSID()).iterator().next();
      return signer.verify(new JcaSimpleSignerInfoVerifierBuilder().setProvider(PROVIDER).build(certificate));
    } catch (Exception error) {
      return false;
    }
  }
}
