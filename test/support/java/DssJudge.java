import eu.europa.esig.dss.cades.validation.CMSDocumentValidator;
import eu.europa.esig.dss.diagnostic.SignatureWrapper;
import eu.europa.esig.dss.diagnostic.TimestampWrapper;
import eu.europa.esig.dss.enumerations.Level;
import eu.europa.esig.dss.enumerations.ValidationModel;
import eu.europa.esig.dss.model.DSSDocument;
import eu.europa.esig.dss.model.FileDocument;
import eu.europa.esig.dss.model.policy.CertificateApplicabilityRule;
import eu.europa.esig.dss.model.policy.CryptographicSuite;
import eu.europa.esig.dss.model.policy.LevelRule;
import eu.europa.esig.dss.model.policy.MultiValuesRule;
import eu.europa.esig.dss.model.policy.ValidationPolicy;
import eu.europa.esig.dss.pades.validation.PDFDocumentValidator;
import eu.europa.esig.dss.simplereport.SimpleReport;
import eu.europa.esig.dss.spi.DSSUtils;
import eu.europa.esig.dss.spi.policy.SignaturePolicyProvider;
import eu.europa.esig.dss.spi.validation.CommonCertificateVerifier;
import eu.europa.esig.dss.spi.x509.CommonTrustedCertificateSource;
import eu.europa.esig.dss.validation.SignedDocumentValidator;
import eu.europa.esig.dss.validation.reports.Reports;
import eu.europa.esig.dss.xades.validation.XMLDocumentValidator;
import java.io.File;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.net.URLDecoder;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Prints one line of JSON for each folder, with what the EU's DSS finds in it offline. A folder holds the file
 * "signed", and the folders "anchors" and "content". Strings are URL-encoded.
 */
public class DssJudge {
  /** The jar has no default policy, so these are the checks of EN 319 102-1 that can fail a signature. */
  static final Set<String> CHECKS = Set.of(
      "StructuralValidation", "ReferenceDataExistence", "ReferenceDataIntact", "ManifestEntryObjectIntact",
      "SignatureIntact", "SignatureDuplicated", "SigningCertificateRecognition",
      "SigningCertificateDigestValueMatch", "MessageDigestOrSignedProperties", "ProspectiveCertificateChain",
      "CertificateSignature", "CertificateNotExpired", "CertificateNotRevoked", "CertificateNotOnHold",
      "RevocationDataAvailable", "AcceptableRevocationDataFound", "TimestampCoherence", "TimestampValid",
      "ByteRange", "ByteRangeCollision", "PdfSignatureDictionary", "PdfPageDifference", "DocMDP", "FieldMDP",
      "SigFieldLock", "UndefinedChanges");
  static final String OCSP_NO_CHECK = "1.3.6.1.5.5.7.48.1.5";

  public static void main(String[] folders) throws Exception {
    for (String folder : folders) {
      Reports reports = validatorOf(new File(folder)).validateDocument(policy());
      System.out.println(reports.getDiagnosticData().getSignatures().stream()
          .map(signature -> describe(signature, reports.getSimpleReport())).toList());
    }
  }

  static SignedDocumentValidator validatorOf(File folder) throws Exception {
    File signed = new File(folder, "signed");
    DSSDocument document = new FileDocument(signed);
    // This jar's fromDocument knows only PDF.
    SignedDocumentValidator validator = switch (Files.readAllBytes(signed.toPath())[0]) {
      case '%' -> new PDFDocumentValidator(document);
      case 0x30 -> new CMSDocumentValidator(document);
      default -> new XMLDocumentValidator(document);
    };
    var anchors = new CommonTrustedCertificateSource();
    for (File anchor : new File(folder, "anchors").listFiles()) anchors.addCertificate(DSSUtils.loadCertificate(anchor));
    // The default verifier downloads issuers, and the default provider downloads policies.
    var verifier = new CommonCertificateVerifier(true);
    verifier.setTrustedCertSources(anchors);
    validator.setCertificateVerifier(verifier);
    validator.setSignaturePolicyProvider(new SignaturePolicyProvider());
    List<DSSDocument> content = new ArrayList<>();
    for (File file : new File(folder, "content").listFiles()) {
      var entry = new FileDocument(file);
      entry.setName(URLDecoder.decode(file.getName(), StandardCharsets.UTF_8));
      content.add(entry);
    }
    if (!content.isEmpty()) validator.setDetachedContents(content);
    return validator;
  }

  static <T> T answering(Class<T> type, Function<Method, Object> answer) {
    return type.cast(Proxy.newProxyInstance(
        DssJudge.class.getClassLoader(), new Class<?>[] {type}, (self, method, arguments) -> answer.apply(method)));
  }

  static ValidationPolicy policy() {
    LevelRule fail = () -> Level.FAIL;
    var anyAlgorithm = answering(CryptographicSuite.class, method ->
        method.getReturnType() == List.class ? List.of() : method.getReturnType() == Map.class ? Map.of() : null);
    var noCheck = answering(MultiValuesRule.class, method ->
        method.getName().equals("getValues") ? List.of(OCSP_NO_CHECK) : Level.IGNORE);
    var responders = answering(CertificateApplicabilityRule.class, method -> switch (method.getName()) {
      case "getCertificateExtensions" -> noCheck;
      case "getLevel" -> Level.IGNORE;
      default -> null;
    });
    return answering(ValidationPolicy.class, method -> {
      Class<?> type = method.getReturnType();
      if (type == CryptographicSuite.class) return anyAlgorithm;
      if (type == CertificateApplicabilityRule.class) return responders;
      if (type == ValidationModel.class) return ValidationModel.SHELL;
      if (type == boolean.class) return false;
      return CHECKS.contains(method.getName().replaceAll("^get|Constraint$", "")) ? fail : null;
    });
  }

  static String quoted(Object value) {
    if (value == null) return "null";
    return '"' + URLEncoder.encode(value.toString(), StandardCharsets.UTF_8).replace("+", "%20") + '"';
  }

  static String describe(TimestampWrapper timestamp) {
    boolean intact = timestamp.isMessageImprintDataIntact() && timestamp.isSignatureIntact();
    return "{\"type\":%s,\"intact\":%b}".formatted(quoted(timestamp.getType()), intact);
  }

  static String describe(SignatureWrapper signature, SimpleReport report) {
    String id = signature.getId();
    return Stream.of(
        "\"level\":" + quoted(signature.getSignatureFormat()),
        "\"intact\":" + signature.isSignatureValid(),
        "\"schemaValid\":" + signature.isStructuralValidationValid(),
        "\"timestamps\":" + signature.getTimestampList().stream().map(DssJudge::describe).toList(),
        "\"scopes\":" + signature.getSignatureScopes().stream().map(scope -> quoted(scope.getScope())).toList(),
        "\"indication\":" + quoted(report.getIndication(id)),
        "\"subIndication\":" + quoted(report.getSubIndication(id)),
        "\"errors\":" + report.getAdESValidationErrors(id).stream().map(error -> quoted(error.getValue())).toList())
        .collect(Collectors.joining(",", "{", "}"));
  }
}
