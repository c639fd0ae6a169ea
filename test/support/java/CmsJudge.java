import java.nio.file.Files;
import java.nio.file.Path;
import org.bouncycastle.cert.X509CertificateHolder;
import org.bouncycastle.cms.CMSException;
import org.bouncycastle.cms.CMSProcessableByteArray;
import org.bouncycastle.cms.CMSSignedData;
import org.bouncycastle.cms.SignerInformation;
import org.bouncycastle.cms.jcajce.JcaSimpleSignerInfoVerifierBuilder;
import org.bouncycastle.jce.provider.BouncyCastleProvider;

/** Takes pairs of files, a detached CMS and its content, and prints for each whether BouncyCastle verifies it. */
public class CmsJudge {
  public static void main(String[] files) throws Exception {
    var verifiers = new JcaSimpleSignerInfoVerifierBuilder().setProvider(new BouncyCastleProvider());
    for (int i = 0; i < files.length; i += 2) {
      var content = new CMSProcessableByteArray(Files.readAllBytes(Path.of(files[i + 1])));
      var signed = new CMSSignedData(content, Files.newInputStream(Path.of(files[i])));
      SignerInformation signer = signed.getSignerInfos().iterator().next();
      X509CertificateHolder certificate =
          signed.getCertificates().getMatches(null).stream().filter(signer.getSID()::match).findFirst().get();
      try {
        System.out.println(signer.verify(verifiers.build(certificate)));
      } catch (CMSException changed) {
        System.out.println(false);
      }
    }
  }
}
