#include "pipeline/codec/language.hpp"

#include <algorithm>
#include <array>
#include <string_view>

#include "config/spelling.hpp"

namespace stretchd::pipeline::codec {
namespace {

// In each table, every entry has the same width and ends in a comma.

/// ISO 639-1 codes, each with its ISO 639-2 terminology code.
constexpr std::string_view kTwoLetterCodes =
    "aa=aar,ab=abk,ae=ave,af=afr,ak=aka,am=amh,an=arg,ar=ara,as=asm,av=ava,ay=aym,az=aze,ba=bak,be=bel,bg=bul,bh=bih,"
    "bi=bis,bm=bam,bn=ben,bo=bod,br=bre,bs=bos,ca=cat,ce=che,ch=cha,co=cos,cr=cre,cs=ces,cu=chu,cv=chv,cy=cym,da=dan,"
    "de=deu,dv=div,dz=dzo,ee=ewe,el=ell,en=eng,eo=epo,es=spa,et=est,eu=eus,fa=fas,ff=ful,fi=fin,fj=fij,fo=fao,fr=fra,"
    "fy=fry,ga=gle,gd=gla,gl=glg,gn=grn,gu=guj,gv=glv,ha=hau,he=heb,hi=hin,ho=hmo,hr=hrv,ht=hat,hu=hun,hy=hye,hz=her,"
    "ia=ina,id=ind,ie=ile,ig=ibo,ii=iii,ik=ipk,io=ido,is=isl,it=ita,iu=iku,ja=jpn,jv=jav,ka=kat,kg=kon,ki=kik,kj=kua,"
    "kk=kaz,kl=kal,km=khm,kn=kan,ko=kor,kr=kau,ks=kas,ku=kur,kv=kom,kw=cor,ky=kir,la=lat,lb=ltz,lg=lug,li=lim,ln=lin,"
    "lo=lao,lt=lit,lu=lub,lv=lav,mg=mlg,mh=mah,mi=mri,mk=mkd,ml=mal,mn=mon,mr=mar,ms=msa,mt=mlt,my=mya,na=nau,nb=nob,"
    "nd=nde,ne=nep,ng=ndo,nl=nld,nn=nno,no=nor,nr=nbl,nv=nav,ny=nya,oc=oci,oj=oji,om=orm,or=ori,os=oss,pa=pan,pi=pli,"
    "pl=pol,ps=pus,pt=por,qu=que,rm=roh,rn=run,ro=ron,ru=rus,rw=kin,sa=san,sc=srd,sd=snd,se=sme,sg=sag,si=sin,sk=slk,"
    "sl=slv,sm=smo,sn=sna,so=som,sq=sqi,sr=srp,ss=ssw,st=sot,su=sun,sv=swe,sw=swa,ta=tam,te=tel,tg=tgk,th=tha,ti=tir,"
    "tk=tuk,tl=tgl,tn=tsn,to=ton,tr=tur,ts=tso,tt=tat,tw=twi,ty=tah,ug=uig,uk=ukr,ur=urd,uz=uzb,ve=ven,vi=vie,vo=vol,"
    "wa=wln,wo=wol,xh=xho,yi=yid,yo=yor,za=zha,zh=zho,zu=zul,";
/// ISO 639-2 bibliographic codes, each with the terminology code that it differs from.
constexpr std::string_view kBibliographicCodes =
    "alb=sqi,arm=hye,baq=eus,bur=mya,chi=zho,cze=ces,dut=nld,fre=fra,geo=kat,ger=deu,gre=ell,ice=isl,mac=mkd,mao=mri,"
    "may=msa,per=fas,rum=ron,slo=slk,tib=bod,wel=cym,";
/// The languages that have a Macintosh language code, in libav's spelling. libav can write no others into MOV.
constexpr std::string_view kQuickTimeNames =
    "alb,amh,ara,arm,asm,aym,aze,baq,bel,ben,bul,bur,cat,ces,chi,dan,dut,dzo,eng,epo,est,fin,fo ,fra,geo,ger,gre,grn,"
    "guj,heb,hin,hr ,hun,ice,ind,iri,ita,jav,jpn,kan,kas,kaz,khm,kin,kir,kor,kur,lao,lat,lav,lit,mac,mal,mar,may,mlg,"
    "mlt,mol,mon,nep,nor,nya,ori,orm,pa ,per,pol,por,pus,que,ron,run,rus,san,sin,slk,slv,smi,snd,som,spa,sr ,sve,swa,"
    "tam,tat,tel,tgk,tgl,tha,tib,tir,tuk,tur,uig,ukr,urd,uzb,vie,wel,yid,";
/// Terminology codes, each with its name in kQuickTimeNames, for the names that are not the language's ISO 639-2 code.
constexpr std::string_view kNonIsoQuickTimeNames = "fao=fo ,gle=iri,hrv=hr ,nno=nor,nob=nor,pan=pa ,srp=sr ,swe=sve,";

constexpr std::size_t kCodeLetters = 3;

/// Returns the value of `key`, or an empty string if `table` has no such key.
std::string value_of(std::string_view table, const std::string& key) {
  const std::size_t width = table.find(',') + 1;
  for (; !table.empty(); table.remove_prefix(width)) {
    if (table.starts_with(key + '=')) return std::string(table.substr(key.size() + 1, kCodeLetters));
  }
  return {};
}

/// Returns the key of `value`, or an empty string if `table` has no such value. The keys must have three letters.
std::string key_of(std::string_view table, const std::string& value) {
  const std::size_t at = table.find('=' + value + ',');
  return at == std::string_view::npos ? "" : std::string(table.substr(at - kCodeLetters, kCodeLetters));
}

/// The ISO 639-2 code of a language tag such as "pt-BR", "DE" or "ger". Empty if it has none.
std::string three_letter_code(const std::string& tag) {
  std::string code = config::lower_case(tag.substr(0, tag.find_first_of("-_, ")));
  if (code.size() != kCodeLetters) return value_of(kTwoLetterCodes, code);
  return std::all_of(code.begin(), code.end(), [](char c) { return c >= 'a' && c <= 'z'; }) ? code : "";
}

/// The entry of kQuickTimeNames for an ISO 639-2 code. Empty if it has none.
std::string quicktime_name(const std::string& code) {
  const std::array spellings{code, value_of(kBibliographicCodes, code), key_of(kBibliographicCodes, code),
                             value_of(kNonIsoQuickTimeNames, code)};
  for (const std::string& name : spellings) {
    if (!name.empty() && kQuickTimeNames.find(name + ',') != std::string_view::npos) return name;
  }
  return {};
}

/// One spelling for each language: its ISO 639-2 terminology code, if it has one.
std::string canonical_code(const std::string& tag) {
  if (tag.empty()) return "und";
  std::string code = three_letter_code(tag);
  if (code.empty()) return config::lower_case(tag);
  if (code == "nob" || code == "nno") return "nor";
  for (const std::string& other : {value_of(kBibliographicCodes, code), key_of(kNonIsoQuickTimeNames, code)}) {
    if (!other.empty() && code != "nor") return other;
  }
  return code;
}

}  // namespace

bool is_same_language(const std::string& first, const std::string& second) {
  return canonical_code(first) == canonical_code(second);
}

std::string language_code(std::string language, const Container& container) {
  const std::string_view muxer = container.muxer;
  // A transport stream may list one language for each channel or page.
  const bool is_list = muxer == "mpegts" && language.find(',') == kCodeLetters;
  if (language != "und" && !is_list && (muxer == "mp4" || muxer == "mov" || muxer == "mpegts")) {
    language = three_letter_code(language);
    if (muxer == "mov") language = quicktime_name(language);
  }
  return language;
}

}  // namespace stretchd::pipeline::codec
