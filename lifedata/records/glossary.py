"""Spanish, French, Italian, Portuguese, Chinese and Japanese words, by the English that they stand for.

Some are other words in English ("temps", "ore", "nombre"), so a header that is known only through this
glossary yields to one that the vocabulary knows directly.
"""

import re
import unicodedata
from functools import cache

# English: the same in other languages, with no spaces in a phrase, and no accents unless the word would be
# English without them.
_HEADERS = {
    "time": "tiempo tiempos temps tempo tempi tempos 时间 時間",
    "life": "vida vidautil vie vita dureedevie 寿命 壽命",
    "age": "edad eta idade 年龄 年齢",
    "duration": "duracion duree durata duracao 时长 時長",
    "hours": "horas heures ore 小时 小時 小时数 時間数",
    "minutes": "minutos minuti 分钟",
    "seconds": "segundos secondes secondi 秒",
    "days": "dias jours giorni 天 天数 日数",
    "weeks": "semanas semaines settimane 周数 週数",
    "months": "meses mois mesi 月数 个月 ヶ月",
    "years": "anos ans annees anni 年数",
    "cycles": "ciclos cicli 循环 循环次数 循环数 循環 サイクル サイクル数 繰返し数 繰り返し数",
    "km": "kilometros kilometraje kilometrage chilometri chilometraggio quilometros quilometragem 公里 千米",
    "distance": "distancia distanza 里程 距离 距離 走行距離 行驶里程",
    "operating": "operacion funcionamiento fonctionnement funzionamento funcionamento operacao esercizio "
    "运行 運行 工作 稼働 稼動 運転 動作",
    "service": "servicio servizio servico",
    "use": "uso utilisation utilizzo 使用",
    "test": "ensayo prueba essai prova ensaio teste 试验 試驗 测试 試験",
    "failure": "falla fallo averia defaillance panne guasto rottura falha avaria rotura rupture 失效 故障 "
    "破損 破断",
    "failed": "fallado fallido defaillant fallito falhou falhado 是否失效 是否故障 故障有無",
    "failures": "fallas fallos averias defaillances pannes guasti falhas avarias 失效数 故障数 失效数量 "
    "故障数量 故障件数 故障台数 失效數 故障數",
    "suspensions": "suspensiones sospensioni suspensoes censurados 截尾数 删失数 打切り数 打ち切り数",
    "survivors": "supervivientes sobrevivientes survivants sopravvissuti sobreviventes 残存数 生存数 "
    "存活数 幸存数",
    "censored": "censurado censurada censurato censurata suspendido suspendu sospeso suspenso 是否删失 "
    "是否截尾",
    "censor": "censura censure 截尾 删失 刪失 設限 打切り 打ち切り 打切",
    "status": "estado estatus etat statut stato situacao situacion 状态 狀態 状態 ステータス",
    "result": "resultado resultat risultato esito 结果 結果 判定",
    "event": "evento evenement 事件 イベント",
    "quantity": "cantidad cant quantite qte quantita qta quantidade qtd qtde effectif effectifs recuento "
    "conteggio contagem 数量 數量 个数 個数 個數 台数 件数 频数 頻數 度数",
    "frequency": "frecuencia frequence frequenza frequencia",
    "number": "numero 数 數",
    "count": "nombre nbre",
    "units": "unidades unites",
    "pieces": "piezas pezzi pecas",
    "lower": "inferior inferieure inferieur inferiore 下限",
    "upper": "superior superieure superieur superiore 上限",
    "bound": "limite borne",
    "interval": "intervalo intervalle intervallo 区间 區間 区間",
    "period": "periodo periode 期間",
    "entry": "entrada entree ingresso",
    "start": "inicio debut inizio 开始 開始",
    "end": "fin fine fim 结束 結束 終了",
    "date": "fecha data 日期 日付 年月日 日",
    "year": "ano annee anno 年份 年",
    "installed": "instalacion installazione instalacao montaje montage miseenservice 安装 設置 取付",
    "sold": "venta vente vendita venda 销售 販売",
    "shipped": "envio enviados expedition expedies spedizione spediti entrega livraison consegna 发货 出货 "
    "出荷",
    "removed": "retiro retirada depose retrait rimozione remocao desmontaje 拆除 拆卸 取外し 撤去",
    "returned": "devolucion retour reso devolucao 退货 返品",
    "repair": "reparacion reparation riparazione reparo 维修 修理",
    "repairs": "reparaciones reparations riparazioni reparos 维修次数 修理回数",
    "warranty": "garantia garanzia 保修 保証",
    "mode": "modo modalita 模式 モード",
    "cause": "causa motivo motif 原因 要因",
    "type": "tipo 类型 種別 区分",
    "unit": "unidad unite unita unidade 号機",
    "specimen": "probeta muestra eprouvette echantillon provino campione amostra 样品 试样 試料 試験片",
    "serial": "serie matricola 序列号 製造番号 シリアル",
    "id": "编号 序号 番号",
    "equipment": "equipo equipement equipamento maquina macchina 设备 設備 装置",
    "supplier": "proveedor fournisseur fornitore fornecedor fabricante fabricant 供应商 厂家 メーカー 仕入先",
    "lot": "lote lotto 批次 批号 ロット",
    "model": "modelo modele modello 型号 型式",
    "temperature": "temperatura 温度 溫度",
    "voltage": "voltaje tensione tensao 电压 電圧",
    "load": "carga carico 载荷 荷重",
    "total": "totale totales totaux totais suma somme somma soma 合计 合計 总计 總計 総計",
    "subtotal": "soustotal subtotale 小计 小計 集計 汇总",
    "median": "mediana mediane 中位数 中央値",
    "stdev": "ecarttype desviopadrao desvest desviacion deviazione 标准差 標準偏差",
    "max": "maximo massimo 最大值 最大値",
    "min": "minimo 最小值 最小値",
    "average": "promedio moyenne 平均 平均值 平均値",
    "cumulative": "acumulado acumuladas acumulados cumule cumulees cumulati 累计 累積 累計",
    "note": "nota notas remarque fuente fonte 注 备注 備考 注記",
    "of": "de del d du des di della do da la le l el il o の",
    "to": "hasta jusqu ate fino a al au avant まで",
    "in": "en em",
}
_CELLS = {
    "failed": "falla fallo fallado fallada fallido averia averiado roto rotura defaillance defaillant "
    "defaillante panne enpanne cassé cassée rompu rupture guasto guasta rotto rottura fallito falha falhou "
    "falhado avaria avariado quebrado quebrou 失效 故障 已失效 已故障 损坏 損壞 断裂 破損 破断 故障あり",
    "suspended": "suspensión suspendido suspendida censurado censurada censura funcionando enservicio "
    "enoperacion "
    "operativo operando sinfalla sinfallo nofallo superviviente sobreviviente suspendu suspendue censure "
    "censuree enservice enfonctionnement enmarche survivant nondefaillant sansdefaillance sospeso sospesa "
    "sospensione censurato censurata funzionante inservizio infunzione nonguasto sopravvissuto integro "
    "suspenso suspensa suspensao emoperacao emservico emfuncionamento semfalha naofalhou sobrevivente "
    "截尾 右截尾 删失 右删失 刪失 設限 中止 暂停 未失效 未故障 无故障 正常 运行 运行中 在用 完好 打切り "
    "打ち切り 打切 中途打切り 中途打ち切り 稼働中 稼動中 運転中 故障なし 未破損 未破断 中断 生存",
    "intact": "nonrotto nonrompu naorompeu noroto",
    "broken": "rompeu",
    "pass": "合格",
    "fail": "不合格",
    "scheduled": "programado programada preventivo preventiva programmé programmee preventif programmato "
    "programmata 计划 計画 予防",
    "unscheduled": "noprogramado noprogramada naoprogramado naoprogramada correctivo correctiva corretiva "
    "nonprogramme nonprogrammee correctif nonprogrammato nonprogrammata correttiva 非计划 計画外",
    "exact": "exacto exacta exacte esatto exato 精确",
    "leftcensored": "左删失 左截尾 左打切り 左打ち切り",
    "intervalcensored": "区间删失 区间截尾 区間打切り 区間打ち切り",
    "yes": "oui sim vrai verdadero verdadeiro vero 是 はい 有 あり",
    "no": "non nao faux falso 否 いいえ 无 無 なし",
}
_UNSPACED = re.compile("[\u3040-\u30ff\u3400-\u9fff]")
_LONGEST_TERM = 8  # characters, in Chinese and Japanese


@cache
def _english_for(cells: bool) -> dict[str, str]:
    table = _CELLS if cells else _HEADERS
    return {word: english for english, words in table.items() for word in words.split()}


def _unaccented(word: str) -> str:
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", word)))


def english_cell(word: str) -> str:
    """The English for a whole cell, written with no spaces; the cell itself if there is none."""
    english = _english_for(True)
    return english.get(word) or english.get(word if word.isascii() else _unaccented(word), word)


def english_words(words: list[str]) -> list[str]:
    """The words of a header, with those that the glossary knows in English."""
    english = _english_for(False)
    if (whole := _unaccented("".join(words))) in english:
        return [english[whole]]
    words = " ".join(words).replace("mise en service", "miseenservice").split()
    parts = [part for word in words for part in (_terms(word) if _UNSPACED.search(word) else [word])]
    return [english.get(_unaccented(part), part) for part in parts]


def _terms(text: str) -> list[str]:
    """Text that is written without spaces, cut into the longest known terms and what lies between them."""
    english, terms, unknown = _english_for(False), [], ""
    while text:
        size = next((size for size in range(_LONGEST_TERM, 0, -1) if text[:size] in english), 0)
        if size and _UNSPACED.match(text):
            terms += [unknown, text[:size]]
            unknown, text = "", text[size:]
        else:
            unknown, text = unknown + text[0], text[1:]
    return [term for term in (*terms, unknown) if term]


def spellings_of(english: frozenset[str]) -> list[str]:
    """The words of headers in other languages that stand for any of these."""
    return [word for word, meaning in _english_for(False).items() if meaning in english]


def unspaced_run_outs() -> list[str]:
    """The Chinese and Japanese words for a run-out, which a sentence holds with no spaces around them."""
    return [word for word in _CELLS["suspended"].split() if _UNSPACED.search(word) and len(word) > 2] + [
        "截尾",
        "删失",
    ]
